"""Everyday titles, footnotes and extra sheets change nothing, while those that matter are heard."""

import numpy as np
import pandas as pd
import pytest

import xlmort as xm
from tests.data.test_reading_account import AGES, HEADINGS, MEN, ROWS, by_age, text_file, workbook
from xlmort.data.intake.sheets import Sheet
from xlmort.findings import serious
from xlmort.projection.generations import born_outside

RATES = by_age(["age", "qx"], MEN)


@pytest.mark.parametrize(
    "line",
    [
        "Source: ONS monthly bulletin",
        "Quelle: Statistisches Monatsheft 4/2021",
        "Extract run on 12/03/2021 (month end)",
        "Figures at end of month",
        "Mortality monitor, week 52",
        "Data supplied monthly by the administrator",
        "Office hours: 5 days a week",
        "Exposure calculated daily from member records",
        "Exposure in days was converted to years",
        "Figures for males include unknown sex",
        "Prepared by A. Mann, 3 May 2021",
        "Deaths by pension band are given elsewhere",
    ],
)
def test_an_everyday_footnote_changes_nothing(tmp_path, line):
    data = xm.read(Sheet.of_range([HEADINGS, *ROWS, [], [line]]))
    assert (data.exposure == 1200).all() and not data.sexes and not data.warnings
    basis = xm.read_basis(text_file(tmp_path, [*RATES, "", f'"{line}"'], "monthly_report.csv"))
    assert basis.q(65) == pytest.approx(MEN[5]) and not serious(basis.warnings)


@pytest.mark.parametrize(
    ("line", "unit"),
    [
        ("Exposure = number of days on risk", "days"),
        ("Exposure is the sum of monthly headcounts", "months"),
        ("Source: our own records, with exposure in months", "months"),
        ("Monthly exposures from the latest report", "months"),
        ("Monthly figures for the staff scheme", "months"),
        ("Personenmonate", "months"),
        ("All durations are months", "months"),
        ("Exposure in months, not in years", "months"),
        ("Exposure is in months; divide by 12 to convert to years", "months"),
    ],
)
def test_a_unit_of_time_is_heard_within_an_everyday_line(line, unit):
    with pytest.raises(xm.InputError, match=f"exposure_unit={unit}"):
        xm.read(Sheet.of_range([HEADINGS, *ROWS, [], [line]]))


@pytest.mark.parametrize("line", ["Exposition initiale", "Lives at start of year"])
def test_other_words_for_initial_exposure(line):
    with pytest.raises(xm.InputError, match="exposure_type=initial"):
        xm.read(Sheet.of_range([HEADINGS, *ROWS, [], [line]]))


@pytest.mark.parametrize(
    "title",
    ["Deaths weighted by pension amount", "Cumulative deaths", "Âge au plus proche anniversaire"],
)
def test_a_title_that_no_option_settles_is_doubtful(title):
    (warning,) = serious(xm.read(Sheet.of_range([[title], HEADINGS, *ROWS])).warnings)
    assert title in warning


def test_an_entry_in_the_contents_is_about_its_own_table(tmp_path):
    contents = [["Table 1", "Deaths and exposures"], ["Table 2", "Population in thousands"]]
    data = xm.read(workbook(tmp_path, {"Contents": contents, "Table 1": [HEADINGS, *ROWS]}))
    assert (data.exposure == 1200).all()
    with pytest.raises(xm.InputError, match="exposure_unit=thousands"):
        xm.read(workbook(tmp_path, {"Contents": contents, "Table 2": [HEADINGS, *ROWS]}))


@pytest.mark.parametrize(
    "extra",
    [
        [["Sum of deaths", "Column Labels"], ["Row Labels", 2020], *([x, x - 50] for x in AGES)],
        [["Age", "Sum of deaths", "Sum of exposure"], *(row[1:] for row in ROWS)],
    ],
)
def test_a_pivot_of_the_same_data_is_only_named(tmp_path, extra):
    data = xm.read(workbook(tmp_path, {"Data": [HEADINGS, *ROWS], "Sheet2": extra}))
    assert data.deaths.sum() == 145 and not serious(data.warnings)
    assert "'Sheet2'" in data.warnings[0]


def test_a_pivot_of_other_data_is_read(tmp_path):
    later = [["year", "age", "Sum of deaths", "Sum of exposure"], *([2021, *r[1:]] for r in ROWS)]
    data = xm.read(workbook(tmp_path, {"Data": [HEADINGS, *ROWS], "Pivot": later}))
    assert data.years.tolist() == [2020, 2021]


def test_columns_beside_a_table_of_rates(tmp_path):
    rows = by_age(["age", "qx", "1000qx", "improvement"], MEN, np.multiply(MEN, 1e3), [0.02] * 10)
    path = text_file(tmp_path, rows)
    assert xm.read_basis(path).q(65) == pytest.approx(MEN[5])
    assert xm.read_basis(path, path, 2020).q(65, 2021) == pytest.approx(MEN[5] * 0.98)


def test_the_advice_on_a_sheet_of_several_tables_of_rates(tmp_path):
    young = [["age", "qx"], *([age, 2e-4] for age in range(10))]
    path = workbook(tmp_path, {"Young": young, "Old": by_age(["age", "Staff", "Works"], MEN, MEN)})
    with pytest.raises(xm.InputError, match="sheet=Old and measure=q"):
        xm.read_basis(path)
    basis = xm.read_basis(path, sheet="Old", measure="q", group="Staff")
    assert basis.q(65) == pytest.approx(MEN[5])


def test_lives_born_outside_a_generation_table_are_counted(tmp_path):
    table = pd.DataFrame(dict.fromkeys(range(1950, 1961), MEN), index=AGES)
    xm.save(xm.adjust(xm.basis(table, cohort=True), multiplier=0.9), tmp_path / "basis.json")
    warnings = xm.load(tmp_path / "basis.json").warnings
    assert not born_outside(warnings, np.array([1949.5, 1955, 1961.5]))
    (doubt,) = serious(born_outside(warnings, np.array([1930.2, 1955, 1975.9])))
    assert "2 of the 3 lives" in doubt and "1930, 1975" in doubt
    members = pd.DataFrame({"id": [1, 2], "sex": "male", "age": [65, 89.5], "pension": 1.0})
    valuation = xm.value(xm.load(tmp_path / "basis.json"), members, 2020, 0.02)
    assert any("1 of the 2 lives" in warning for warning in serious(valuation.warnings))


def test_check_doubts_exposure_in_months_that_nothing_announces():
    frame = xm.sample("fund").to_frame()
    assert not serious(xm.check(xm.read(frame)).warnings)
    months = frame.assign(exposure=frame["exposure"] * 12)
    (doubt,) = serious(xm.check(xm.read(months)).warnings)
    assert "exposure_unit" in doubt
    assert not serious(xm.check(xm.read(months, exposure_unit="months")).warnings)
