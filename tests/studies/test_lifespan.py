import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import xlmort as xm
from xlmort.actuarial import lifespan_measures

AGES = np.arange(30, 121)
GOMPERTZ = pd.Series(np.exp((AGES + 0.5 - 85) / 10) / 10, AGES)


@pytest.mark.parametrize(
    ("measure", "value"),
    [("gini", 0.13635083), ("disparity", 9.7978932), ("sd", 12.260985), ("modal age", 84.99563)],
)
def test_a_gompertz_table_has_its_known_measures(measure, value):
    assert xm.lifespan(xm.basis(mu=GOMPERTZ), 30, measure=measure) == pytest.approx(value, rel=1e-6)


@pytest.mark.parametrize("rate", [1e-9, 5e-5, 0.05, 3.0])
def test_a_constant_force_has_gini_one_half_and_no_mode(rate):
    table = xm.basis(mu={60: rate})
    found = [xm.lifespan(table, 60, measure=m) for m in ("gini", "disparity", "sd")]
    assert found == pytest.approx([0.5, 1 / rate, 1 / rate], rel=1e-9)
    with pytest.raises(xm.InputError, match="no peak after age 60"):
        xm.lifespan(table, 60)


@given(st.lists(st.sampled_from([0.0, 1e-7, 0.01, 0.4, 2.0]), min_size=1, max_size=6))
def test_the_formulas_are_the_integrals(rates):
    mu, step = np.array([*rates, 2.0]), 0.001
    t = np.arange(step / 2, 20, step)
    fine = mu[np.minimum(t.astype(int), mu.size - 1)]
    hazard = (np.cumsum(fine) - fine / 2) * step
    e, squared, lost, moment = (np.exp(-hazard) * [t**0, np.exp(-hazard), hazard, t]).sum(1) * step
    found = [
        f(mu)
        for f in (
            lifespan_measures.gini,
            lifespan_measures.disparity,
            lifespan_measures.standard_deviation,
        )
    ]
    assert found == pytest.approx([1 - squared / e, lost, np.sqrt(2 * moment - e**2)], rel=1e-4)


def test_the_deaths_that_end_a_table_are_not_its_mode():
    q = -np.expm1(-GOMPERTZ)
    ended = xm.basis(q=pd.concat([q.loc[:92], pd.Series({93: 1.0})]))
    assert xm.lifespan(ended, 30) == pytest.approx(84.99563)
    assert 10 < xm.lifespan(ended, 30, measure="sd") < 12.26
    with pytest.raises(xm.InputError, match="no peak"):
        xm.lifespan(xm.basis(q=pd.concat([q.loc[:79], pd.Series({80: 1.0})])), 30)


def test_a_cohort_is_its_own_diagonal_and_a_simulation_its_paths(fund_fit):
    ages, paths = np.arange(65, 121), fund_fit.simulate(3)
    diagonal = xm.basis(mu=pd.Series(paths.path(2).rate(ages, 1950 + ages, "male"), ages))
    for measure in ("modal age", "gini", "disparity", "sd"):
        found = xm.lifespan(paths, [[65], [70]], [2015, 2020], "male", measure, "cohort")
        assert found.shape == (3, 2, 2)
        assert found[2, 0, 0] == pytest.approx(xm.lifespan(diagonal, 65, measure=measure))


@pytest.mark.parametrize("width", [1, 5])
def test_raw_data_are_smoothed_before_their_mode_is_taken(width):
    ages = np.arange(30, 105, width)
    exposure = np.full(ages.size, 3000.0 * width)
    deaths = np.random.default_rng(1).poisson(exposure * np.exp((ages + width / 2 - 85) / 10) / 10)
    cells = {"year": 2000, "age": ages, "width": width, "deaths": deaths, "exposure": exposure}
    data = xm.read(pd.DataFrame(cells))
    assert xm.lifespan(data, 30) == pytest.approx(85, abs=0.3)
    with pytest.raises(xm.InputError, match="no peak after age 90 in 2000"):
        xm.lifespan(data, 90, 2000)
    with pytest.raises(xm.InputError, match="no mode within ages"):
        xm.lifespan(data.select((30, 74)), 30, 2000)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((65, 2000, "male", "giny"), "gini"),
        ((2000, 65, "male"), "before the year"),
        ((65, None, "male"), "give the year"),
        ((65, [2012, 2013], "male"), "no data for 2013"),
        ((65, 2000, "male", "mode", "cohort"), "period values only"),
    ],
)
def test_what_cannot_be_measured_is_refused(denmark, arguments, words):
    with pytest.raises(xm.InputError, match=words):
        xm.lifespan(denmark, *arguments)
