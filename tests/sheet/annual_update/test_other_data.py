"""The update's workbook on data of other shapes than the sample's, and on the newer methods."""

import re

import numpy as np
import pandas as pd
import pytest

import xlmort as xm
from tests.sheet.annual_update.test_verification import SIGNED, in_memory
from tests.studies.annual_update.test_method import FUND, LARGE
from tests.support.known_truth import both_sexes, experience
from tests.support.workbooks import QUICK, against_the_axes, edited, load, named, xlmort
from xlmort.charts.native import FIRST_ROW, HEADING_ROW
from xlmort.hosts.file.workbook import FileWorkbook
from xlmort.sheet.annual_update import buttons
from xlmort.sheet.annual_update.fitted_axes import UP
from xlmort.sheet.annual_update.setting_names import in_workbook_terms
from xlmort.sheet.annual_update.verification import EditedError, verification
from xlmort.sheet.changes import read_value

WHOLE = experience(both_sexes(), 1e6, seed=5)
YOUNG = xm.read_members(
    pd.DataFrame({"id": [1, 2], "sex": "male", "age": [22, 70], "pension": 1e4, "start_age": 65})
)
SHAPES = {
    "men at 70": (WHOLE.select(sex="male"), WHOLE, YOUNG, {"setting_headline_age": 70.0}),
    "women alone at 90": (WHOLE.select(sex="female"), None, None, {"setting_headline_age": 90.0}),
    "both sexes": (experience(both_sexes(), 5e3, seed=6).select((70, 95)), WHOLE, YOUNG, {}),
    "two parameters": (WHOLE, None, None, {"setting_model": "cbd"}),
}


@pytest.fixture(scope="module")
def template(tmp_path_factory, templates):
    return edited(templates("annual-update"), tmp_path_factory.mktemp("other") / "a.xlsx", **QUICK)


@pytest.fixture(scope="module")
def updated(template):
    def update(name):
        data, reference, members, settings = SHAPES[name]
        path = edited(
            template, template.with_stem(f"{name} in"), setting_currency="EUR", **settings
        )
        book = FileWorkbook.open(path)
        return book, buttons.update(book, data, reference, members)

    made = {}
    return lambda name: made.get(name) or made.setdefault(name, update(name))


def points(book, name):
    """The columns of a chart's range that have a heading, each beside its x."""
    _, headings, *rows = book.read(book.area(f"chart_{name}"))
    cells = np.array([[*row, *[None] * (len(headings) - len(row))] for row in rows], dtype=object)
    return {heading: cells[:, j - 1 : j + 1] for j, heading in enumerate(headings) if heading and j}


@pytest.mark.slow
@pytest.mark.parametrize("name", SHAPES)
def test_no_chart_is_empty_and_no_word_of_the_sample_is_left(updated, name, tmp_path):
    book, _ = updated(name)
    book.save_copy(path := tmp_path / "out.xlsx")
    saved = load(path)
    charts = [name for name in saved.defined_names if name.startswith("chart_")]
    assert len(charts) == 20
    for chart in charts:
        rows = book.read(book.area(chart))[FIRST_ROW:]
        drawn = sum(isinstance(cell, float) and cell != 0 for row in rows for cell in row)
        assert drawn > (0 if re.search("board|waterfall", chart) else 20), chart
    assert len({read_value(book, f"title_trend_{number}") for number in range(1, 5)}) == 4
    # A sheet has a table to print, or nothing at all.
    for sheet in ("mu female", "mu male", "q female", "q male", "By member", "Cash flows"):
        cells = [c for row in saved[sheet].iter_rows(1, 9, values_only=True) for c in row]
        assert any(type(c) in (int, float) for c in cells) or not any(cells), sheet
    # Checks says that the sample was left out, and Start and Settings say how to replace it.
    for sheet in (s for s in saved if s.sheet_state == "visible" and s.title != "Checks"):
        text = " ".join(
            c for row in sheet.iter_rows(1, 80, values_only=True) for c in row if type(c) is str
        )
        sample = "" if sheet.title in ("Start", "Settings") else "|sample"
        words = f"Denmark|DKK|overwrite|Lee-Carter|futures|yearly|owed|-0[.]0+%{sample}"
        assert not re.findall(rf"\b(?:{words})\b", text, re.IGNORECASE), sheet.title


def test_the_fan_follows_the_headline_age_and_one_sex_gets_a_second_age(updated):
    book, update = updated("men at 70")
    basis = update.fit.forecast(jump_off="filtered")

    def level(age):
        return xm.life_expectancy(basis, age, 2030)

    for name, age in (("first_fan", 70), ("second_fan", 85)):
        assert read_value(book, f"caption_{name}").startswith(f"Men. At age {age},")
        rows = book.read(book.area(f"chart_{name}"))
        column = rows[HEADING_ROW].index("Basis")
        line = np.array([row[column - 1 : column + 1] for row in rows[FIRST_ROW:]], dtype=float)
        years, levels = against_the_axes(rows[HEADING_ROW], *line.T)
        assert levels[np.isclose(years, 2030)] == pytest.approx([level(age)])
        assert 0 <= np.nanmin(line[:, 1]) < np.nanmax(line[:, 1]) - UP / 5 <= UP * 4 / 5
    drawn = update.chart_points("life_expectancy").query("series == 'Basis' and year == 2030")
    assert drawn["value"].item() == pytest.approx(level(70))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["payments", "waterfall", "board_payments", "board_what_if"])
def test_verifying_finds_an_edit_to_a_charts_points(updated, name):
    book = FileWorkbook(updated("men at 70")[0].to_bytes(), "edited.xlsx")
    book.write(book.area(f"chart_{name}").part(FIRST_ROW + 1, 1, 1, 1), [[123.0]])
    with pytest.raises(EditedError, match="Chart data"):
        verification(book)


def test_a_warning_gives_its_amounts_in_the_currency(updated):
    warning = "It has 2 members with annual pensions of 2,000, and the "
    shown = in_workbook_terms(
        warning + "signed-off list had 1,200 with 9,000.", updated("men at 70")[1].record
    )
    assert shown.endswith("of EUR 2,000, and the signed-off list had 1,200 with EUR 9,000.")


def test_a_young_members_payments_are_all_charted(updated):
    book, update = updated("men at 70")
    total = update.table("cash_flows")["payments"].sum() / 1e6
    assert update.table("cash_flows")["payments"][60:].sum() > 1e4
    assert sum(y for _, y in points(book, "payments")["Payments"] if y) == pytest.approx(total)
    assert "EUR million" in read_value(book, "caption_payments")
    bars = book.read(book.area("chart_board_payments"))[FIRST_ROW:]
    assert (sum(now + later for _, now, later in bars), bars[-1][0]) == (
        pytest.approx(total),
        "2065 on",
    )


def test_a_new_workbook_does_not_call_pasted_data_a_sample(template):
    captions = [
        named(template, f"source_{kind}")[0][0] for kind in ("data", "reference", "members")
    ]
    assert not any("sample" in caption.lower() for caption in captions)


@pytest.mark.slow
def test_an_unlisted_shock_is_doubted_in_the_words_of_settings(template):
    book = FileWorkbook.open(template)
    buttons.update(book, FUND, LARGE)
    checks = " ".join(row[1] for row in book.read(book.area("checks")) if row[1])
    assert 'such years in "Shock years" on Settings' in checks and "shock_years" not in checks
    assert read_value(book, "status_summary").startswith("Doubtful")
    buttons.change_settings(book, "shock_years=2008-09")
    update = buttons.update(book)
    assert not any("standard deviations above" in warning for warning in update.warnings)
    assert [row[0] for row in book.read(book.area("alternatives"))][3:] == [
        "None of the excess kept",
        "A quarter of the excess kept",
    ]


@pytest.mark.slow
def test_a_released_workbook_can_switch_in_place():
    book = in_memory(SIGNED)
    signed = book.read(book.area("liability"))[1][2]
    buttons.change_settings(book, "spread=fund; shock_years=2020-22")
    with pytest.raises(xm.InputError, match=r"Settings!B\d+: .* Set Spread persistence to auto"):
        buttons.update(book)
    buttons.change_settings(book, "persistence=auto; exclude_years=none")
    assert buttons.update(book).record.inputs.method.spread == "fund"
    *steps, (_, closing) = (row[:2] for row in book.read(book.area("changes"))[1:])
    assert (steps[0][1], steps[-1][0]) == (signed, "Change of method") and steps[-1][1] > 0
    assert sum(value for _, value in steps) == pytest.approx(closing, rel=1e-12)
    buttons.sign_off(book, "A")
    assert verification(book).corrections == ()


@pytest.mark.slow
def test_a_new_workbook_opens_from_a_released_one_with_a_change_of_method(template, tmp_path):
    record = buttons.signed_record(FileWorkbook.open(SIGNED))
    for name in ("data", "reference"):
        getattr(record, name).to_frame().to_csv(tmp_path / f"{name}.csv", index=False)
    files = ("--data", tmp_path / "data.csv", "--reference", tmp_path / "reference.csv")
    out = tmp_path / "new.xlsx"
    xlmort("update", template, *files, "--opening", SIGNED, "--settings", "seed=2", "--out", out)
    steps = {row[0]: row[2] for row in named(out, "changes")[1:]}
    # The opening figure is calculated again, so its last binary digit may differ.
    assert steps["Opening"] == pytest.approx(named(SIGNED, "headlines")[5][2], rel=1e-15, abs=0)
    assert abs(steps["Change of method"]) > 0.01 and named(out, "setting_seed") == [[2]]
