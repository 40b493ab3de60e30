"""Select tables as they are printed, in files, frames and cells."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import xlmort as xm
from tests.support.given_tables import ULTIMATE, in_cells, written
from xlmort.findings import LEFT_OUT, has

AGES = range(61, 99)


def q(age, duration=None, times=1):
    """The rate at an attained age: half the ultimate one at duration 0, and 80% at duration 1."""
    return round(times * ULTIMATE[age] * {0: 0.5, 1: 0.8, None: 1}[duration], 8)


def by_selection(x):
    return [q(x, 0), q(x + 1, 1), q(x + 2)]


def by_attained_age(x):
    return [q(x, 0), q(x, 1), q(x)]


def assert_select_for_two_years(basis, sex=None, times=1):
    expected = [q(65, 0, times), q(66, 1, times), q(67, None, times)]
    assert_allclose(basis.q([65, 66, 67], sex=sex, group="65"), expected)
    assert basis.q(65, sex=sex) == pytest.approx(q(65, None, times))


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        (["x", "q[x]", "q[x]+1", "qx+2"], by_selection),
        (["[x]", "q_[x]", "q_{[x]+1}", "q_{x+2}"], by_selection),
        (["Age", "q([x])", "q([x] + 1)", "q(x + 2)"], by_selection),
        (["x", "q[x]", "q[x]+1", "qx+2", "x+2"], lambda x: [*by_selection(x), x + 2]),
        (["x", "q[x]", "q[x-1]+1", "qx"], by_attained_age),
        (["Age x", "Duration 0", "Duration 1", "Durations 2+"], by_attained_age),
        (["Attained age", "Dur 1", "Dur 2", "Ultimate"], by_attained_age),
        (["Iss. Age", 1, 2, "Ult.", "Att. Age"], lambda x: [*by_selection(x), x + 2]),
        (["x", "1000q[x]", "1000q[x]+1", "1000qx+2"], lambda x: np.multiply(by_selection(x), 1e3)),
    ],
)
def test_each_way_of_printing_a_select_table_gives_the_same_basis(tmp_path, headings, cells):
    rows = [headings, *([x, *cells(x)] for x in AGES)]
    assert_select_for_two_years(xm.read_basis(written(tmp_path, rows)))
    assert_select_for_two_years(xm.basis(pd.DataFrame(rows[1:], columns=headings)))


def test_a_select_period_of_one_year_in_a_file_and_in_cells(tmp_path):
    rows = [["Annuitants"], ["x", "q[x]", "qx+1"], *([x, q(x, 0), q(x + 1)] for x in AGES)]
    expected = [q(65, 0), q(66), q(67)]
    assert_allclose(xm.read_basis(written(tmp_path, rows)).q([65, 66, 67], group="65"), expected)
    shown = in_cells('MORT_Q(MORT_BASIS(table), {65,66,67}, , , "65")', table=rows)
    assert_allclose(np.ravel(shown), expected)


def test_select_survivors(tmp_path):
    alive = 1e5 * (1 - ULTIMATE).cumprod().shift(fill_value=1)
    second = {x: alive[x + 2] / (1 - q(x + 1, 1)) for x in AGES}
    rows = [[x, second[x] / (1 - q(x, 0)), second[x], alive[x + 2]] for x in AGES]
    path = written(tmp_path, [["x", "l[x]", "l[x]+1", "lx+2"], *rows])
    assert_select_for_two_years(xm.read_basis(path))


@pytest.mark.parametrize("layout", ["above", "within", "stacked", "column"])
def test_each_sex_keeps_its_own_select_rates(tmp_path, layout):
    symbols = ["q[x]", "q[x]+1", "qx+2"]
    men = [[x, *by_selection(x)] for x in AGES]
    women = [[x, *(rate / 2 for rate in rates)] for x, *rates in men]
    beside = [[*his, *hers[1:]] for his, hers in zip(men, women, strict=True)]
    sexes = {"male": men, "female": women}
    rows = {
        "above": [[None, "Male", None, None, "Female", None, None], ["x", *symbols * 2], *beside],
        "within": [["x", *(f"{s} {sex}" for sex in sexes for s in symbols)], *beside],
        "stacked": [["Males"], ["x", *symbols], *men, [], ["Females"], ["x", *symbols], *women],
        "column": [["sex", "x", *symbols], *([sex, *r] for sex in sexes for r in sexes[sex])],
    }[layout]
    basis = xm.read_basis(written(tmp_path, rows))
    assert_select_for_two_years(basis, "male")
    assert_select_for_two_years(basis, "female", 0.5)


@pytest.mark.parametrize(
    ("select_by", "cells"), [("selection", by_selection), ("attained", by_attained_age)]
)
def test_rows_that_could_be_by_either_age_are_refused_until_an_option_says(
    tmp_path, select_by, cells
):
    headings = ["age", "Duration 1", "Duration 2", "Ultimate"]
    path = written(tmp_path, [headings, *([x, *cells(x)] for x in AGES)])
    with pytest.raises(xm.InputError, match=f"select_by={select_by}"):
        xm.read_basis(path)
    assert_select_for_two_years(xm.read_basis(path, select_by=select_by))


def test_the_users_own_headings_and_an_unused_column(tmp_path):
    rows = [["x", "First", "Second", "Later", "Remark"]]
    path = written(tmp_path, [*rows, *([x, *by_selection(x), "ok"] for x in AGES)])
    basis = xm.read_basis(path, columns="First: q[x], Second: q[x]+1, Later: qx+2")
    assert_select_for_two_years(basis)
    assert has(basis.warnings, LEFT_OUT) and "'Remark'" in " ".join(basis.warnings)


def test_the_option_cells_picks_a_select_table_from_among_others(tmp_path):
    rows = [["x", "q[x]", "q[x]+1", "qx+2", None, "x", "qx"]]
    path = written(tmp_path, [*rows, *([x, *by_selection(x), None, x, 0.5] for x in AGES)])
    basis = xm.read_basis(path, cells="A1:D39")
    assert_select_for_two_years(basis)
    assert has(basis.warnings, LEFT_OUT)


def test_a_missing_duration_is_refused(tmp_path):
    rows = [["x", "q[x]", "q[x]+2", "qx+3"], *([x, *by_selection(x)] for x in AGES)]
    with pytest.raises(xm.InputError, match="durations 0, 2"):
        xm.read_basis(written(tmp_path, rows))


def test_select_q_may_be_listed_by_attained_age():
    listed = pd.DataFrame([by_attained_age(x)[:2] for x in AGES], AGES)
    assert_select_for_two_years(xm.basis(ULTIMATE, select_q=listed, select_by="attained"))


def test_a_blank_between_select_rates_is_refused():
    select = pd.DataFrame([[0.003, None, 0.005]], [60], [1, 2, 3])
    with pytest.raises(xm.InputError, match="select_q is missing at age 60, 2"):
        xm.basis(ULTIMATE, select_q=select)
