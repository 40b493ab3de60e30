"""The scheme-update workbook, from an administrator's extract to a signed-off board report."""

import io
import re
from itertools import pairwise
from types import SimpleNamespace

import openpyxl
import pytest

import xlmort as xm
from tests.conftest import ROOT
from tests.support.excel_rules import faults
from tests.support.workbooks import edited, named, parts, xlmort
from xlmort.charts.native import FIRST_ROW
from xlmort.data.samples import scheme
from xlmort.errors import InputError
from xlmort.hosts.file.workbook import FileWorkbook
from xlmort.sheet.annual_update import buttons, inputs, results
from xlmort.sheet.annual_update.scheme_inputs import (
    SchemeFiles,
    import_scheme_files,
    saved_options,
    takes_records,
)
from xlmort.sheet.annual_update.scheme_sample import CONFIRMED, sample_grid
from xlmort.sheet.annual_update.setting_names import in_workbook_terms
from xlmort.sheet.annual_update.verification import check_status_lines, check_unedited
from xlmort.sheet.changes import Changes, read_value
from xlmort.sheet.memory import MemoryWorkbook
from xlmort.studies.annual_update.money import Millions

HEADINGS = {"id": "Ref", "pension_pre97": "Old money", "pension_post97": "New money"}
MAPPING = [[theirs, ours] for ours, theirs in HEADINGS.items()]
TRANCHES = [["pre97", 0.0, 0.025], ["post97", 0.03, 0.025], ["post05", 0.025, 0.02]]
TERMS = {"interest": 0.04, "married": 0.8, "age_gap": 3.0, "table_year": 2009.0}
QUICK = {"paths": 100.0, "horizon": 5.0, "random_lifetimes": "no"}
SETTINGS = TERMS | QUICK | {"study_period": "2004-2011", "factors": "ill_health"}
SETTINGS |= {"spouse_factors": "none", "scheme_name": "Our scheme"}


def cells(settings):
    return {f"setting_{name}": value for name, value in settings.items()}


def put(book, **values):
    changes = Changes()
    for name, value in values.items():
        changes.fill(name, [[value]])
    changes.apply(book)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """A small scheme that is not the sample: two years' extracts, a table and a scale."""
    folder = tmp_path_factory.mktemp("scheme")
    for name in ("earlier extract", "extract"):
        frame = scheme.table(name).copy()
        frame = frame[frame["id"].str[-1].isin(list("012"))].rename(columns=HEADINGS)
        frame["Ref"] = frame["Ref"].str.replace("SAMPLE-", "OURS")
        frame.drop(columns="extract_date").to_csv(folder / f"{name}.csv", index=False)
    table = scheme.table("standard table")
    table.assign(q=table["mu"] * 0.7).drop(columns="mu").to_csv(folder / "q.csv", index=False)
    scale = scheme.table("improvement scale").assign(improvement=0.015)
    scale.to_csv(folder / "scale.csv", index=False)
    return folder


def own(files, extract="earlier extract"):
    options = {"columns": dict(MAPPING)}
    return SchemeFiles(files / f"{extract}.csv", options, [files / "q.csv"], [files / "scale.csv"])


@pytest.fixture(scope="module")
def template_inputs(templates):
    book = FileWorkbook.open(templates("scheme-update"))
    return MemoryWorkbook.copy_of(book, buttons.INPUT_NAMES).to_data()


@pytest.fixture
def book(template_inputs):
    """The template's inputs alone, as the button hands them to its worker."""
    return MemoryWorkbook.from_data(template_inputs)


@pytest.mark.parametrize(
    ("liability", "expected"),
    [(1.2345e6, "1.234"), (5.2345e6, "5.23"), (2.04312e9, "2,043.1"), (2.04312e10, "20,431")],
)
def test_amounts_in_millions_suit_the_size_of_the_scheme(liability, expected):
    money = Millions.suiting(liability, "")
    assert money.number(liability) == expected
    assert set(money.number(-1.0, signed=True)) <= set("0.")


@pytest.mark.parametrize(
    ("raised", "shown"),
    [
        (
            "All are married. Give married.",
            'All are married. Give "Proportion married" on Settings.',
        ),
        ("So age_gap has no effect.", 'So "Age gap" on Settings has no effect.'),
        ("The table discrepancies lists them.", "The Queries sheet lists them."),
        ("Or set columns=Left on: ignore.", "Or map 'Left on' to ignore on the Columns sheet."),
        ("In age_gap.csv, 'age_gap', factors, weights and the date are not used.", None),
    ],
)
def test_only_an_arguments_name_becomes_the_workbooks(raised, shown):
    record = SimpleNamespace(records=[], data=None, reference=None)
    assert in_workbook_terms(raised, record) == (shown or raised)


def test_the_samples_terms_never_value_real_records_unconfirmed(book, files):
    put(book, setting_interest=0.04)
    with pytest.raises(InputError, match="still the sample's") as refusal:
        buttons.plan_update(book, scheme_files=own(files))
    for term in ("Proportion married", "Age gap", "Study period", "Year of the table", "Tranches"):
        assert term in str(refusal.value)
    assert "Interest" not in str(refusal.value)


def test_the_samples_table_and_scale_are_absent_from_a_real_result_even_if_confirmed(book, files):
    put(book, **{CONFIRMED: "yes"})
    records = SchemeFiles(files / "extract.csv", {"columns": dict(MAPPING)})
    read = inputs.read_populations(book, scheme_files=records)
    assert not read.sample and read.scheme.standard is None and read.scheme.scale is None
    with pytest.raises(InputError, match=r"Standard table \(--table\)"):
        buttons.plan_update(book, scheme_files=records)


def test_records_pasted_beside_the_samples_last_columns_are_refused(book):
    headings, *rows = sample_grid("records")
    pasted = [[f"OURS{i}", *row[1:13]] for i, row in enumerate(rows[:40])]
    book.write(book.area("input_records").part(3, 0, 41, 13), [headings[:13], *pasted])
    with pytest.raises(InputError, match="still the sample's"):
        inputs.read_populations(book)


def test_the_mapping_is_kept_and_a_heading_that_has_gone_is_doubted(book, files):
    import_scheme_files(book, own(files))
    assert saved_options(book) == {"columns": dict(MAPPING)}
    renamed = files / "renamed.csv"
    renamed.write_text((files / "extract.csv").read_text().replace("New money", "pension_post97"))
    lines = import_scheme_files(book, SchemeFiles(renamed))
    assert [line.severity for line in lines if "'New money'" in line] == ["doubtful"]
    direct = xm.read_records(files / "extract.csv", columns=dict(MAPPING))
    assert inputs.read_populations(book).scheme.records.fingerprint() == direct.fingerprint()


def test_a_released_workbook_says_how_to_move_to_records(files):
    book = MemoryWorkbook("old.xlsx")
    with pytest.raises(InputError, match=r"xlmort new scheme-update.*--opening"):
        import_scheme_files(book, own(files))


@pytest.fixture(scope="module")
def signed(templates, files):
    """Two years through the commands. The second names nothing but its extract."""
    book = edited(
        templates("scheme-update"),
        files / "book.xlsx",
        Tranches_A5=TRANCHES,
        Columns_A5=MAPPING,
        **cells(SETTINGS),
    )
    first, second = files / "2011.xlsx", files / "2012.xlsx"
    tables = "--table", files / "q.csv", "--improvements", files / "scale.csv"
    xlmort("update", book, "--records", files / "earlier extract.csv", *tables, "--out", first)
    xlmort("sign-off", first, "--by", "Ann", "--reviewer", "Bo", "--comment", "Fine.")
    xlmort("update", first, "--records", files / "extract.csv", "--out", second)
    xlmort("sign-off", second, "--by", "Ann", "--comment", "=As last year.")
    xlmort("review", second, "--by", "Cy", "--comment", "Agreed.")
    return first, second


def assert_adds_up(first, second):
    steps = {row[0]: row[1] for row in named(second, "changes")[1:] if row[1] is not None}
    opening, closing = steps.pop("Opening"), steps.pop("Closing")
    assert opening == pytest.approx(named(first, "liability")[1][2], rel=1e-12)
    assert closing == pytest.approx(named(second, "liability")[1][2], rel=1e-12)
    assert opening + sum(steps.values()) == pytest.approx(closing, rel=1e-12)
    causes = sum(row[2] for row in named(second, "other_movements")[1:])
    assert steps["Other movements and data corrections"] == pytest.approx(causes)
    assert steps["Mortality profit"] == pytest.approx(-named(second, "mortality_profit")[-1][5])


@pytest.mark.slow
def test_two_years_give_the_figures_of_python_and_an_analysis_that_adds_up(signed, files):
    assert_adds_up(*signed)
    records = xm.read_records(files / "extract.csv", columns=dict(MAPPING))
    standard = xm.read_basis(files / "q.csv", files / "scale.csv", 2009)
    fit = xm.calibrate(records, standard, "2005-2012", factors="ill_health")
    tranches = scheme.table("tranches").copy()
    tranches.iloc[:] = TRANCHES
    terms = {"frequency": 12, "tranches": tranches, "married": 0.8, "age_gap": 3}
    liability = xm.value(fit, records, "2013-01-01", 0.04, **terms).liability
    assert named(signed[1], "by_status")[-1][3] == pytest.approx(liability, rel=1e-9)
    assert sum(row[2] for row in named(signed[1], "cash_flows")[1:]) == pytest.approx(liability)
    assert named(signed[1], "setting_study_period") == [["2005-2012"]]
    assert "reviewed by Cy" in xlmort("verify", signed[1])
    assert faults(signed[1].read_bytes()) == []


@pytest.mark.slow
def test_the_sheets_name_settings_and_the_record_keeps_the_warnings_as_raised(signed):
    record, _ = inputs.read_records(FileWorkbook.open(signed[0]))
    checks = " ".join(row[1] for row in named(signed[0], "checks"))
    assert "give the date." in " ".join(record.warnings)
    assert 'give "Date of the extract" on Settings.' in checks
    assert "exclude_years has 2020-2021" in " ".join(record.warnings)
    assert '"Excluded years" on Settings has 2020-2021' in checks and "exclude_years" not in checks


@pytest.mark.slow
def test_an_edit_to_any_result_or_input_is_caught(signed):
    whole = FileWorkbook.open(signed[1])
    record, opening = inputs.read_records(whole)
    shown = (
        "basis_words by_status mortality_profit sensitivities disclosures capital_advice "
        "risk_margin cash_flows experience effects reconciliation data_audit base_table "
        "board_liability board_statuses board_steps board_sign_off"
    )
    compared = results.recorded_grids(record, opening, 3) | results.signing_grids(record, 3)
    assert all(any(compared[name][-1]) for name in shown.split())
    assert any(map(any, compared["chart_board_what_if"][FIRST_ROW:]))
    areas = [whole.area(name).part(1, 1, 1, 1) for name in ("sensitivities", "board_sign_off")]
    areas.append(whole.area("setting_married"))
    areas += [whole.area(f"input_{kind}").part(4, 1, 1, 1) for kind in ("tranches", "scale")]
    areas.append(whole.area("input_records").part(4, 10, 1, 1))
    for area in areas:
        before = whole.read(area) or [[None]]
        whole.write(area, [[0.0123]])
        with pytest.raises(InputError, match="has changed since"):
            check_status_lines(whole, record)
            check_unedited(whole, record, opening)
        whole.write(area, before)
    check_unedited(whole, record, opening)


@pytest.mark.slow
def test_the_board_report_stands_alone_on_six_pages_with_no_members_data(signed, tmp_path):
    report = tmp_path / "board.xlsx"
    xlmort("board-report", signed[1], "--out", report)
    text = b" ".join(parts(report).values()).decode()
    assert "OURS" not in text and not re.search(r"\b19\d\d-\d\d-\d\d", text)
    assert all(words in text for words in ("Our scheme", "=As last year.", "Agreed."))
    assert named(report, "board_steps") == named(signed[1], "board_steps")
    sheet = openpyxl.load_workbook(io.BytesIO(report.read_bytes()))["Board report"]
    edges = [0, *(row.id for row in sheet.row_breaks.brk), sheet.max_row]
    heights = [sheet.row_dimensions[row].height or 15 for row in range(1, sheet.max_row + 1)]
    assert len(edges) == 7
    # An A4 page has 751 points between these margins.
    assert max(sum(heights[top:end]) for top, end in pairwise(edges)) < 745
    assert faults(report.read_bytes()) == []


@pytest.mark.slow
def test_the_other_template_takes_records_and_says_where_its_results_are(templates, files):
    book = FileWorkbook.open(templates("annual-update"))
    put(book, setting_base="calibrated")
    with pytest.raises(InputError, match=r"member records on Records.*Unhide"):
        buttons.update(book)
    put(book, **cells(SETTINGS | {"interest": 0.02}))
    book.write(book.area("input_tranches").part(4, 0, 3, 3), TRANCHES)
    with pytest.raises(InputError, match="still the sample's: Interest"):
        buttons.update(book, scheme_files=own(files))
    buttons.confirm_settings(book)
    update = buttons.update(book, scheme_files=own(files))
    assert not update.record.sample and update.record.data is None
    assert any("Experience, Effects" in warning for warning in update.warnings)
    assert read_value(book, "xlmort_sample") == "no"
    assert buttons.sign_off(book, "Ann").signed_by == "Ann"


@pytest.mark.slow
def test_an_administrators_extracts_go_as_they_are_to_two_signed_workbooks(
    shared, templates, tmp_path
):
    data, first, second = shared / "data" / "scheme", tmp_path / "24.xlsx", tmp_path / "25.xlsx"
    mapping = [[f"{t[:-2].title()} {t[-2:]} Pension", f"pension_{t}"] for t, *_ in TRANCHES]
    settings = TERMS | QUICK | {"table_year": 2018.0, "study_period": "2015-2024"}
    book = edited(
        templates("scheme-update"),
        tmp_path / "book.xlsx",
        Tranches_A5=TRANCHES,
        Columns_A5=mapping,
        **cells(settings),
    )
    tables = "--table", data / "standard-2018.csv", "--improvements", data / "improvements.csv"
    xlmort("update", book, "--records", data / "administrator-2024.csv", *tables, "--out", first)
    xlmort("sign-off", first, "--by", "Ann")
    xlmort("update", first, "--records", data / "administrator-2025.csv", "--out", second)
    members, _, liability, *_ = named(first, "liability")[1]
    assert members == 18_148 and liability == pytest.approx(2_050_391_104, rel=0.01)
    assert_adds_up(first, second)


@pytest.mark.parametrize(
    "path", sorted((ROOT / "tests/stored/format-1").glob("*.xlsx")), ids=lambda path: path.stem
)
def test_no_workbook_of_the_first_release_is_taken_for_a_schemes(path):
    assert not takes_records(FileWorkbook.open(path))
