"""Every form of annuity and assurance, from any age on any day."""

import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import quad

import xlmort as xm
from tests.actuarial.test_values import MAKEHAM, random_table

TEXTBOOK = xm.basis(q=1 - np.exp(-MAKEHAM))
TOY = xm.basis(survivors=pd.Series(np.arange(100.0, -1, -10)))
UNIFORM = {"within_year": "uniform deaths"}
CURVE = {1: -0.004, 2: 0.001, 5: 0.02, 20: 0.03}
seeds, ages, times = st.integers(0, 5), st.floats(90, 112), st.floats(2000, 2008)


def surviving(table, age, time, years):
    """By cutting the life line at every birthday and new year."""
    cuts = np.concatenate([np.arange(1, 300) - x % 1 for x in (age, time)])
    cuts = np.unique(np.concatenate([[0], cuts, np.atleast_1d(years)]))
    middle = np.minimum((cuts[1:] + cuts[:-1]) / 2, 120 - age + 1e-9)
    mu = table.rate(np.floor(age + middle), np.floor(time + middle))
    return np.exp(-np.interp(years, cuts, np.append(0, np.cumsum(mu * np.diff(cuts)))))


def discount(times):
    """On CURVE: the forward rate is constant between its terms, and the last holds."""
    terms = np.array([0, *CURVE, 320.0])
    logs = terms[:-1] * np.log1p([0, *CURVE.values()])
    return np.exp(-np.interp(times, terms, np.append(logs, logs[-1] + 20 * (logs[-1] - logs[-2]))))


def test_the_textbook_table_on_two_lives():
    joint = xm.joint_annuity(TEXTBOOK, 60, interest=0.05, other_age=[60, 70])
    assert_allclose(joint, [13.249683, 11.221959], atol=5e-7)
    assert xm.life_expectancy(TEXTBOOK, 65, curtate=True) == pytest.approx(22.242084, abs=5e-7)


def test_monthly_payments_with_uniform_deaths_are_exact():
    def value(**terms):
        return xm.annuity(TOY, 0, interest=0.04, **UNIFORM, **terms)

    assert value() == pytest.approx(4.911671, abs=5e-7)
    assert value(frequency=12) == pytest.approx(4.447407, abs=5e-7)
    assert value(frequency=12, deferred=9) == pytest.approx(0.037605, abs=5e-7)
    assert "11/24" in xm.annuity.__doc__
    assert xm.annuity(TOY, 7, interest=0, **UNIFORM) == pytest.approx(2)
    assert_allclose(xm.life_expectancy(TOY, [0, 2.5, 9.9], **UNIFORM), [5, 3.75, 0.05])
    assert_allclose(xm.assurance(TOY, np.arange(10), interest=0), 1)


@given(
    seeds,
    ages,
    times,
    st.sampled_from([1, 4, 12]),
    st.booleans(),
    st.floats(0, 6),
    st.integers(0, 8),
    st.floats(-0.02, 0.05),
)
def test_an_annuity_is_the_sum_of_its_payments(seed, age, time, m, late, start, certain, rise):
    table, k = random_table(seed), np.arange(150 * m)
    when = start + (k + late) / m
    alive = surviving(table, age, time, np.where(k < certain * m, start, when))
    expected = np.sum(alive * discount(when) * (1 + rise) ** (k // m)) / m
    timing = "immediate" if late else "due"
    found = xm.annuity(
        table, age, time, None, CURVE, timing, m, start, None, "cohort", certain, rise
    )
    assert found == pytest.approx(expected, rel=1e-8)


def test_continuous_values_are_their_integrals():
    table, life = random_table(1), (93.3, 2004.6)
    breaks = np.arange(12)[:, None] + [0.4, 0.7, 1.0]

    def integral(function):
        return quad(function, 0, 12, points=breaks.ravel()[:-1], limit=200)[0]

    def paid(t):
        return surviving(table, *life, t) * discount(t)

    def dying(t):
        return paid(t) * table.rate(np.floor(life[0] + t), np.floor(life[1] + t))

    terms = {"interest": CURVE, "term": 12}
    assert xm.annuity(table, *life, timing="continuous", **terms) == pytest.approx(integral(paid))
    assert xm.assurance(table, *life, timing="at death", **terms) == pytest.approx(integral(dying))
    lived = integral(lambda t: surviving(table, *life, t))
    assert xm.life_expectancy(table, *life, kind="cohort", term=12) == pytest.approx(lived)


@given(seeds, ages, ages, times, st.floats(-0.02, 0.1), st.integers(1, 30), st.booleans())
def test_identities(seed, x, y, time, interest, term, uniform):
    table, rule = random_table(seed), UNIFORM if uniform else {}

    def value(function, age=x, **terms):
        return function(table, age, time, **({"interest": interest} | rule | terms))

    due, d = value(xm.annuity), interest / (1 + interest)
    assert value(xm.assurance) == pytest.approx(1 - d * due)
    assert value(xm.assurance, interest=0, timing="at death") == pytest.approx(1)
    temporary = value(xm.annuity, term=term)
    assert temporary + value(xm.annuity, deferred=term) == pytest.approx(due)
    assert value(xm.assurance, benefit="either", term=term) == pytest.approx(1 - d * temporary)
    endowment = xm.survival(table, x, time, term=term, **rule) / (1 + interest) ** term
    assert value(xm.assurance, benefit="survival", term=term) == pytest.approx(endowment)
    joint, last, widowed = (
        value(xm.joint_annuity, other_age=y, status=status)
        for status in ("joint", "last survivor", "reversionary")
    )
    assert last == pytest.approx(due + value(xm.annuity, y) - joint)
    assert widowed == pytest.approx(last - due, abs=1e-10)


def test_the_kernel_and_the_general_way_agree_on_every_path(fund_fit):
    paths, flat = fund_fit.simulate(300), dict.fromkeys((1, 2), 0.03)
    for timing in ("due", "immediate", "continuous"):
        values = (xm.annuity(paths, [60, 99], 2014, "male", i, timing, 4, 2) for i in (0.03, flat))
        assert_allclose(*values, rtol=1e-10)
    terms = 70.5, "2015-03-01", "male", 0.02, 66.2, "female"
    assert xm.joint_annuity(paths, *terms)[280] == pytest.approx(
        xm.joint_annuity(paths.path(280), *terms)
    )


def test_a_date_is_the_same_however_it_is_given():
    dates = [
        2004.5,
        "2004-07-02",
        "2 July 2004",
        datetime.date(2004, 7, 2),
        pd.Timestamp("2004-07-02"),
        38170,
        20040702,
    ]
    assert len({xm.annuity(random_table(0), 95, date, interest=0.02) for date in dates}) == 1


@pytest.mark.parametrize(
    ("curve", "message"),
    [
        ({1: 2.0}, "0.02 for 2%"),
        ({2: 0.01, 1: 0.01}, "that rise"),
        ({0.5: 0.01}, "whole years"),
        ({1: None}, "blank"),
        ({}, "no rates"),
    ],
)
def test_a_bad_curve_is_refused(curve, message):
    with pytest.raises(xm.InputError, match=message):
        xm.annuity(TEXTBOOK, 65, interest=curve)
