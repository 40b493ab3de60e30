"""The annual update, through the commands that a user runs."""

import json
import re
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import xlmort as xm
from benchmarks.populations import POOL
from tests.support.known_truth import both_sexes, experience
from tests.support.workbooks import QUICK, against_the_axes, edited, load, named, parts, xlmort
from xlmort.data.samples import sample_curve
from xlmort.hosts.file.workbook import FileWorkbook
from xlmort.sheet.annual_update import buttons
from xlmort.sheet.annual_update.first_layout import chart_values
from xlmort.sheet.annual_update.inputs import read_populations, read_records
from xlmort.sheet.annual_update.template import LAYOUT
from xlmort.studies.annual_update.record import Record

OWN = experience(np.array(both_sexes()) * 0.8, 3000, seed=1).select((55, 95), (1998, 2009))
LARGE = experience(both_sexes(), 1e6, seed=2).select((50, 100), (1990, 2009))


def csv(folder, name, data):
    data.to_frame().to_csv(folder / name, index=False)
    return folder / name


def findings(path):
    return " ".join(row[1] for row in named(path, "checks"))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("blåbær og ost")


@pytest.fixture(scope="module")
def template(folder, templates):
    return edited(templates("annual-update"), folder / "template.xlsx", **QUICK)


@pytest.fixture(scope="module")
def demo(folder):
    assert "SAMPLE DATA" in xlmort("demo", "--out", folder / "demo")
    return folder / "demo" / "xlmort-demo.xlsx"


@pytest.fixture(scope="module")
def draft(folder, template):
    """The user's first update, with data to 2008."""
    own = csv(folder, "own.csv", OWN.select(years=(1998, 2008)))
    large = csv(folder, "large.csv", LARGE.select(years=(1990, 2008)))
    xlmort("update", template, "--data", own, "--reference", large, "--out", folder / "draft.xlsx")
    return folder / "draft.xlsx"


@pytest.fixture(scope="module")
def signed(folder, draft):
    xlmort("sign-off", draft, "--by", "=Tester & <co>", "--out", folder / "signed.xlsx")
    return folder / "signed.xlsx"


@pytest.mark.slow
def test_the_demo_shows_the_python_figures_against_last_years(demo, fund, denmark):
    this, last = (
        xm.fit("saint", fund, years=(1974, year), reference=denmark, spread="fund").forecast(
            100, "filtered"
        )
        for year in (2012, 2011)
    )
    *_, (_, sex, value, low, high, opening, change, revision) = named(demo, "headlines")
    assert value == pytest.approx(
        xm.annuity(this, 65, 2013, sex, sample_curve(2013), frequency=12), rel=1e-12
    )
    assert opening == pytest.approx(
        xm.annuity(last, 65, 2012, sex, sample_curve(2012), frequency=12), rel=1e-12
    )
    assert revision == pytest.approx(
        value - xm.annuity(last, 65, 2013, sex, sample_curve(2013), frequency=12)
    )
    assert change == pytest.approx(value - opening)
    assert low < value < high
    for name, rate in (("basis_mu_male", this.rate), ("basis_q_male", this.q)):
        (_, *years), *rows = named(demo, name)
        ages, values = np.array(rows)[:, :1], np.array(rows)[:, 1:]
        assert (years[0], years[-1], ages[0], ages[-1]) == (2012, 2112, 20, 120)
        assert_allclose(values, rate(ages, years, "male"), rtol=1e-12)
    assert re.match("DRAFT.*SAMPLE DATA", named(demo, "status_summary")[0][0])


def test_the_workbook_holds_values_and_native_charts_with_fresh_data(demo):
    contents = parts(demo)
    for name, data in contents.items():
        ElementTree.fromstring(data)
        assert not ("worksheets/sheet" in name and b"<f>" in data)
    charts = [data for name, data in contents.items() if "charts/chart" in name]
    assert len(charts) == 19
    assert all(chart.count(b"<c:title>") == 3 for chart in charts)
    # The last five are the board report's, which have only a few bars each.
    assert all(chart.count(b"<c:pt ") > 40 for chart in charts[:14])
    assert all(chart.count(b"<c:pt ") >= 12 for chart in charts[14:])
    _, headings, first, *_ = named(demo, "chart_first_fan")
    assert f"<c:v>{first[headings.index('Basis')]!r}</c:v>".encode() in charts[0]


@pytest.mark.slow
def test_the_fans_bands_reach_the_simulated_quantiles(demo, fund, denmark):
    # A band is shaded by a line that alternates between its edges, and ends on the upper one.
    _, headings, *rows = named(demo, "chart_second_fan")
    year, edges = against_the_axes(headings, rows[-1][0], np.array(rows[-1][1:3]))
    paths = xm.fit("saint", fund, reference=denmark, spread="fund").simulate(
        horizon=55, jump_off="filtered"
    )
    values = xm.life_expectancy(paths, 65, round(year), "male")
    assert_allclose(edges, np.quantile(values, [0.975, 0.9]))


@pytest.mark.slow
def test_the_workbook_prints_cleanly(demo, soffice, tmp_path):
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    subprocess.run(
        [soffice, profile, "--convert-to", "pdf", "--outdir", tmp_path, demo], check=True
    )
    if not shutil.which("pdftotext"):
        pytest.skip("needs pdftotext")
    text = subprocess.check_output(
        ["pdftotext", tmp_path / "xlmort-demo.pdf", "-"], encoding="utf-8"
    )
    assert "a woman aged 65 can expect" in text
    assert not re.search(r"###|#N/A|#REF|#VALUE|Err:", text)
    assert text.count("\f") < 56


@pytest.mark.slow
def test_a_draft_saved_by_another_program_can_be_signed_off(draft, soffice, tmp_path):
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    subprocess.run(
        [soffice, profile, "--convert-to", "xlsx", "--outdir", tmp_path, draft], check=True
    )
    xlmort("sign-off", tmp_path / draft.name, "--by", "a tester")
    xlmort("update", tmp_path / draft.name, "--out", tmp_path / "next.xlsx")
    assert named(tmp_path / "next.xlsx", "headlines")[1][6] == pytest.approx(0, abs=1e-9)


def test_a_first_update_is_the_opening_position_and_drops_the_samples(draft):
    assert all(row[5:] == [None] * 3 for row in named(draft, "headlines")[1:])
    assert "2,360 rows of sample data" in findings(draft)
    assert "SAMPLE" not in named(draft, "status_start")[0][0]
    stored = read_populations(FileWorkbook.open(draft))
    assert_allclose(stored.data.exposure, OWN.select(years=(1998, 2008)).exposure, rtol=1e-14)
    assert stored.reference.age_range == "50-100"


def test_a_files_years_replace_those_years_and_the_others_stay(signed, tmp_path):
    late = OWN.select((55, 90), (2008, 2009)).to_frame().assign(exposure=lambda f: f.exposure + 1)
    late.to_csv(tmp_path / "late.csv", index=False)
    xlmort("update", signed, "--data", tmp_path / "late.csv", "--out", tmp_path / "next.xlsx")
    data = read_populations(FileWorkbook.open(tmp_path / "next.xlsx")).data
    assert_allclose(data.exposure[:, :10], OWN.exposure[:, :10])
    assert_allclose(data.exposure[:, 10:, :36], OWN.exposure[:, 10:, :36] + 1)
    assert data.missing[:, 10:, 36:].all()
    assert "missing in 20 cells" in findings(tmp_path / "next.xlsx")
    assert "2009 is measured against" in findings(tmp_path / "next.xlsx")


def test_only_a_sign_off_moves_the_opening_position(signed, draft, tmp_path):
    first = [row[2] for row in named(draft, "headlines")[1:]]
    new_year = csv(tmp_path, "2009.csv", OWN.select(years=2009))
    xlmort("update", signed, "--data", new_year, "--out", tmp_path / "a.xlsx")
    edited(tmp_path / "a.xlsx", tmp_path / "b.xlsx", setting_interest=0.03)
    xlmort("update", tmp_path / "b.xlsx", "--out", tmp_path / "c.xlsx")
    assert [row[5] for row in named(tmp_path / "c.xlsx", "headlines")[1:]] == first
    assert "Interest from 0.02 to 0.03" in findings(tmp_path / "c.xlsx")

    before = (tmp_path / "c.xlsx").read_bytes()
    xlmort("sign-off", tmp_path / "c.xlsx", "--by", "a second tester")
    assert (tmp_path / "c-draft.xlsx").read_bytes() == before
    latest, opening = read_records(FileWorkbook.open(tmp_path / "c.xlsx"))
    assert (latest.year, latest.signed_by, opening.year) == (2009, "a second tester", 2008)
    assert "=Tester & <co>" in latest.history[0]
    assert not any(b"DRAFT" in v for k, v in parts(tmp_path / "c.xlsx").items() if "sheet11" in k)


@pytest.mark.slow
def test_what_the_user_added_survives(signed, tmp_path):
    book = openpyxl.load_workbook(signed)
    mine = book.create_sheet("Mine")
    mine["A1"], mine["A2"] = "=INDEX(headlines,7,3)*1000", "=2+3"
    book["Summary"]["C8"].font = openpyxl.styles.Font(color="FF00FF00")
    book["Summary"]["K8"] = "my note"
    book["Data"]["G5"], book["Data"]["D5"] = "=D5/E5", "=Mine!A2"
    book["Data"].add_table(openpyxl.worksheet.table.Table(displayName="Mine", ref="A4:E906"))
    mine["A3"] = "=MAX(Mine[year])"
    book.save(tmp_path / "mine.xlsx")
    new_year = csv(tmp_path, "2009.csv", OWN.select(years=2009))
    xlmort("update", tmp_path / "mine.xlsx", "--data", new_year, "--out", tmp_path / "next.xlsx")

    formulas, values = load(tmp_path / "next.xlsx", formulas=True), load(tmp_path / "next.xlsx")
    assert (formulas["Data"]["G5"].value, formulas["Data"]["D5"].value) == ("=D5/E5", "=Mine!A2")
    assert formulas["Summary"]["C8"].font.color.rgb == "FF00FF00"
    assert (values["Summary"]["K8"].value, values["Mine"]["A3"].value) == ("my note", 2009)
    annuity = named(tmp_path / "next.xlsx", "headlines")[6][2]
    assert values["Mine"]["A1"].value == pytest.approx(1000 * annuity)
    assert read_populations(FileWorkbook.open(tmp_path / "next.xlsx")).data.deaths[0, 0, 0] == 5


def test_pasted_rows_are_kept_apart_from_the_samples_left_below_them(demo, tmp_path):
    xlmort("sign-off", demo, "--by", "a tester", "--out", tmp_path / "signed.xlsx")
    own = LARGE.select((60, 95), sex="male")
    rows = own.to_frame()[["year", "age", "sex", "deaths", "exposure"]].to_numpy().tolist()
    book = edited(tmp_path / "signed.xlsx", tmp_path / "pasted.xlsx", Data_A5=rows, **QUICK)
    xlmort("update", book, "--out", tmp_path / "out.xlsx")
    expected = xm.fit("saint", own).forecast(jump_off="filtered")
    (_, sex, value, _, _, opening, *_) = named(tmp_path / "out.xlsx", "headlines")[-1]
    assert (value, opening) == (pytest.approx(xm.annuity(expected, 65, 2010, sex, 0.02)), None)
    for words in ("1,640 rows of sample", "6,162 rows", "sign-off was of sample", "no reference"):
        assert words in findings(tmp_path / "out.xlsx")
    assert not any(map(any, named(tmp_path / "out.xlsx", "basis_mu_female")))
    assert named(tmp_path / "out.xlsx", "caption_second_fan")[0][0].startswith("Men. At age 80")


def test_a_reference_of_ones_own_never_meets_the_sample_fund(template, tmp_path):
    large = csv(tmp_path, "large.csv", LARGE)
    output = xlmort("update", template, "--reference", large, "--out", tmp_path / "o.xlsx", code=2)
    assert "no data of your own" in output


@pytest.mark.parametrize("column", ["D", "E"])
def test_overwriting_one_column_of_the_sample_is_refused(template, tmp_path, fund, column):
    values = [[1000.0 + i] for i in range(fund.deaths.size)]
    book = edited(template, tmp_path / "half.xlsx", **{f"Data_{column}5": values})
    with pytest.raises(xm.InputError, match="part sample"):
        read_populations(FileWorkbook.open(book), reference=LARGE)


@pytest.mark.slow
def test_reference_rows_that_outlast_a_new_file_are_pointed_out(signed, tmp_path):
    parts_of_pool = [csv(tmp_path, f"{n}.csv", LARGE.select(years=(1990, n))) for n in (2005, 2006)]
    parts_of_pool[0].write_text(parts_of_pool[0].read_text("ascii").replace(".0,", ".5,"), "ascii")
    references = [word for path in parts_of_pool for word in ("--reference", path)]
    assert "also holds 2006-2008" in xlmort(
        "update", signed, *references, "--out", tmp_path / "o.xlsx"
    )
    audit = " ".join(str(row[1]) for row in named(tmp_path / "o.xlsx", "audit"))
    assert "taken from 2005.csv, 2006.csv" in audit
    assert "taken from large.csv" in audit


def test_trying_out_the_sample_stays_a_sample(template, tmp_path):
    book = FileWorkbook.open(edited(template, tmp_path / "tried.xlsx", Data_D9=None, Data_D10=77.0))
    populations = read_populations(book)
    assert populations.sample
    assert populations.data.missing.sum() == 1


@pytest.mark.parametrize(
    "settings",
    [
        {
            "setting_model": "saint-original",
            "setting_jump_off": "fitted",
            "setting_timing": "continuous",
        },
        {"setting_model": "frailty", "setting_jump_off": "observed", "setting_persistence": 1.0},
        {
            "setting_options": "regressors=quadratic; background=no",
            "setting_spread": "plain",
            "setting_shock_years": "none",
            "setting_first_age": 70.0,
            "setting_headline_age": 75.0,
        },
    ],
)
@pytest.mark.slow
def test_other_settings(signed, tmp_path, settings):
    xlmort(
        "update", edited(signed, tmp_path / "in.xlsx", **settings), "--out", tmp_path / "out.xlsx"
    )
    *_, (_, _, value, low, high, opening, _, revision) = named(tmp_path / "out.xlsx", "headlines")
    assert low < value < high
    assert 0 < abs(revision) < 0.1 * value
    assert (opening is None) == ("setting_headline_age" in settings)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"Data_E9": -1.0}, r"exposure is negative at age 59, 1998 \(Data!E9\)"),
        ({"Reference_D7": "n/k"}, r"'n/k', which is not a number \(Reference!D7\)"),
        ({"Data_B6": 55.0}, r"duplicate cell .*Data!D6.* first in Data!D5"),
        ({"Data_D20": [[3.0, 0.0]]}, r"no exposure .*Data!E20"),
        ({"Data_A4": [[None] * 5]}, "lost its headings"),
        ({"Data_B5": 30.0}, "outside the reference's ages"),
        ({"setting_first_year": 2005.0}, "too few years"),
        ({"setting_interest": None}, r"Settings!B\d+: Interest is not given"),
        ({"setting_interest": 2.0}, r"Settings!B\d+: .* write 0.02"),
        ({"setting_exclude_years": 44000.0}, r"Settings!B\d+: .*calendar years"),
        ({"setting_options": "knot=3"}, r"Settings!B\d+: .*Did you mean 'knots'"),
        ({"setting_model": "saint-original", "setting_trend_gain": 0.5}, "option 'trend_gain'"),
        ({"xlmort_template": "other"}, "not an xlmort annual-update workbook"),
        ({"xlmort_layout": LAYOUT + 1.0}, "later xlmort"),
        ({"Record_A8": "{"}, "record .* is damaged"),
    ],
)
def test_bad_input_gets_one_message_and_changes_no_file(draft, tmp_path, changes, message):
    book = edited(draft, tmp_path / "bad.xlsx", **changes)
    before = book.read_bytes()
    output = xlmort("update", book, "--out", tmp_path / "out.xlsx", code=2)
    assert re.fullmatch(f"Error: .*{message}.*\n", output)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"bad.xlsx": before}


def test_bad_files_are_refused(draft, tmp_path):
    openpyxl.Workbook().save(tmp_path / "other.xlsx")
    (tmp_path / "cut.xlsx").write_bytes(draft.read_bytes()[:5000])
    (tmp_path / "~$open.xlsx").touch()
    for book, out, message in [
        (tmp_path / "other.xlsx", "out.xlsx", "other.xlsx is not an xlmort"),
        (tmp_path / "cut.xlsx", "out.xlsx", "cut.xlsx is not an .xlsx workbook"),
        (tmp_path / "absent.xlsx", "out.xlsx", "no file"),
        (draft, "other.xlsx", "other.xlsx is already there"),
        (draft, "open.xlsx", "open.xlsx is open in Excel"),
        (draft, "nowhere/out.xlsx", "no folder"),
        (draft, "out.csv", "must end in .xlsx"),
    ]:
        assert message in xlmort("update", book, "--out", tmp_path / out, code=2)
    assert len(list(tmp_path.iterdir())) == 3


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"Data_D9": 99.0}, "the Data sheet .* has changed"),
        ({"setting_interest": 0.01}, "Interest .* has changed"),
        ({"Summary_C8": 25.0}, "the result at Summary!C8"),
        ({"values_by_age": [["Age"], [99.0]]}, "the result at Summary"),
        ({"summary_answer": "All is well."}, "the result at Summary!A3"),
        ({"'q male'_C20": 0.5}, "the result at 'q male'!C20"),
    ],
)
def test_an_edited_draft_cannot_be_signed_off(draft, tmp_path, changes, message):
    book = edited(draft, tmp_path / "edited.xlsx", **changes)
    assert re.search(message, xlmort("sign-off", book, "--by", "a tester", code=2))
    assert list(tmp_path.iterdir()) == [book]


def test_only_a_draft_can_be_signed_off_and_only_by_name(template, draft, signed):
    assert "no update to sign off" in xlmort("sign-off", template, "--by", "a", code=2)
    assert "already signed off" in xlmort("sign-off", signed, "--by", "a", code=2)
    assert "give the name" in xlmort("sign-off", draft, "--by", " ", code=2)


def test_from_python_and_through_its_record():
    first = xm.annual_update(OWN, LARGE, interest=0.03, last_year=2008, paths=100, frequency=12)
    with pytest.raises(xm.InputError, match="signed-off record"):
        xm.annual_update(OWN, LARGE, opening=first.record)
    text = first.sign_off("a tester").to_text()
    opening = Record.from_text(text, "a test")
    assert_array_equal(opening.basis.rates, first.basis.rates)
    table = xm.annual_update(OWN, LARGE, opening=opening).table("headlines")
    pd.testing.assert_series_equal(
        table["opening"], first.table("headlines")["value"], check_names=False
    )
    assert table["revision"].abs().between(1e-6, 0.5).all()
    with pytest.raises(xm.InputError, match="checksum"):
        Record.from_text(text.replace("a tester", "another"), "a test")
    with pytest.raises(xm.InputError, match="later xlmort"):
        Record.from_text(json.dumps(json.loads(text) | {"format": 3}), "a test")
    with pytest.raises(xm.InputError, match="Interest is not given"):
        xm.annual_update(OWN, LARGE)


@pytest.mark.slow
def test_denmark_against_the_pool(shared, hmd, pool, template, tmp_path):
    files = {code: shared / "data/hmd" / f"{code}.csv.gz" for code in POOL.split()}
    references = [part for path in files.values() for part in ("--reference", path)]
    country = ("--data", files["DNK"], "--settings", "population_kind=country")
    output = xlmort("update", template, *country, *references, "--out", tmp_path / "dk.xlsx")
    assert "The pool ends in 2020" in output
    fit = xm.fit("saint", hmd("DNK"), reference=pool, spread="national", shock_years="2020-22")
    expected = xm.annuity(fit.forecast(jump_off="filtered"), 65, 2025, "male", 0.02)
    assert named(tmp_path / "dk.xlsx", "headlines")[-1][2] == pytest.approx(expected, rel=1e-7)


def test_lee_carters_fan_is_kept_for_programs_and_released_workbooks(fund, denmark):
    update = xm.annual_update(fund, denmark, interest=0.02, paths=100)
    usual = xm.fit("lc", fund, "60-98").forecast(jump_off="filtered")
    fan = update.table("lee_carter_fan", sex="male").set_index("year")
    assert fan["central"][2030] == pytest.approx(xm.life_expectancy(usual, 65, 2030, "male"))
    rows = chart_values(update)["chart_fan_male"]
    assert rows[0][-3] == "Lee-Carter" and rows[2030 - 1980 + 1][-3] == fan["central"][2030]


@pytest.mark.parametrize("model", ["lc", "m7"])
@pytest.mark.slow
def test_the_workbook_takes_a_model_that_has_no_reference(templates, tmp_path, denmark, model):
    settings = QUICK | {"setting_model": model}
    book = FileWorkbook.open(edited(templates("annual-update"), tmp_path / "book.xlsx", **settings))
    update = buttons.update(book, denmark.select((55, 95)), denmark.select((55, 95)))
    basis = xm.fit(model, denmark, "55-95", trend_gain=0.35).forecast(jump_off="filtered")
    assert update.table("headlines")["value"][5] == pytest.approx(
        xm.annuity(basis, 65, 2013, "male", 0.02)
    )
    assert f"The model {model} takes no reference" in " ".join(update.warnings)
    assert buttons.sign_off(book, "A. Tester").signed_by


def test_a_model_with_nothing_to_simulate_is_refused():
    data = xm.sample("denmark").select(ages=(60, 89))
    with pytest.raises(xm.InputError, match=r"intervals and capital.*no trend to simulate"):
        xm.annual_update(data, interest=0.02, model="gompertz", options="pooled=yes")
