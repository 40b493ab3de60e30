import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import xlmort as xm

AGES = np.arange(20, 121)
# The Standard Ultimate Survival Model of Dickson, Hardy and Waters.
MAKEHAM = pd.Series(0.00022 + 2.7e-6 * 1.124**AGES * 0.124 / np.log(1.124), AGES)


def random_table(seed):
    rates = (
        np.random.default_rng(seed).uniform(0.5, 1.5, (31, 40)) * np.geomspace(0.05, 1, 31)[:, None]
    )
    return xm.basis(mu=pd.DataFrame(rates, range(90, 121), range(2000, 2040)))


def by_payment(basis, age, year, interest, timing, frequency, deferred, term, kind):
    """Every payment, one at a time."""
    k = np.arange(300)
    moved = np.minimum(k, 120 - age)
    mu = basis.rate(age + moved, year + moved * (kind == "cohort"))
    hazard = np.append(0, np.cumsum(mu))
    count = (150 if term is None else term) * frequency
    times = deferred + (np.arange(count) + (timing == "immediate")) / frequency
    return (
        np.sum(np.exp(-np.interp(times, np.arange(301), hazard)) / (1 + interest) ** times)
        / frequency
    )


def test_the_textbook_table():
    table = xm.basis(q=1 - np.exp(-MAKEHAM))
    assert_allclose(xm.annuity(table, [60, 65], interest=0.05), [14.904074, 13.549790], atol=5e-7)
    assert xm.annuity(table, 65, interest=0.05, term=10) == pytest.approx(7.843516, abs=5e-7)
    curtate = xm.annuity(table, 65, interest=0, timing="immediate")
    assert curtate == pytest.approx(22.242084, abs=5e-7)


def test_a_table_that_ends_in_certain_death():
    toy = xm.basis(q=pd.Series(1 / np.arange(10, 0, -1)))
    assert xm.annuity(toy, 0, interest=0.04) == pytest.approx(4.911671, abs=5e-7)
    assert xm.annuity(toy, 7, interest=0) == pytest.approx(2)
    assert 0 < xm.annuity(toy, 0, interest=0.04, frequency=12, deferred=9) < 0.01
    table = xm.life_table(toy)
    assert_allclose(table["l"][:11], np.arange(100_000, -1, -10_000))
    assert table.notna().all(axis=None)


@given(
    seed=st.integers(0, 5),
    age=st.integers(90, 120),
    interest=st.floats(-0.03, 0.1),
    timing=st.sampled_from(["due", "immediate"]),
    frequency=st.sampled_from([1, 2, 12]),
    deferred=st.integers(0, 35),
    term=st.none() | st.integers(0, 40),
    kind=st.sampled_from(["period", "cohort"]),
)
def test_an_annuity_is_the_sum_of_its_payments(seed, age, **terms):
    table = random_table(seed)
    value = xm.annuity(table, age, 2020, **terms)
    assert value == pytest.approx(by_payment(table, age, 2020, **terms), rel=1e-11, abs=1e-30)


@given(st.integers(0, 5), st.integers(90, 120), st.integers(0, 40), st.floats(-0.03, 0.1))
def test_identities(seed, age, years, interest):
    def value(**terms):
        return xm.annuity(random_table(seed), age, 2010, interest=interest, **terms)

    assert value(term=years) + value(deferred=years) == pytest.approx(value())
    assert value(frequency=4) - value(frequency=4, timing="immediate") == pytest.approx(0.25)
    mean_of_daily = (value(frequency=365) + value(frequency=365, timing="immediate")) / 2
    assert value(timing="continuous") == pytest.approx(mean_of_daily, rel=1e-5)


def test_interest_that_cancels_mortality_loses_no_digits():
    table = xm.basis(mu={60: 0.02})
    for timing in ("due", "continuous"):
        value = xm.annuity(table, 60, interest=np.expm1(-0.02), timing=timing, frequency=12, term=7)
        assert value == pytest.approx(7, rel=1e-13)
    with pytest.raises(xm.InputError, match="not finite"):
        xm.annuity(table, 60, interest=-0.03)


@pytest.mark.parametrize("kind", ["period", "cohort"])
def test_the_life_table_agrees_with_itself_and_with_life_expectancy(kind):
    basis = random_table(1)
    table = xm.life_table(basis, 95, 2005, kind=kind)
    assert table["year"].iloc[-1] == (2030 if kind == "cohort" else 2005)
    assert_allclose(table["e"], xm.life_expectancy(basis, table["age"], table["year"], kind=kind))
    assert_allclose(table["T"], table["L"][::-1].cumsum()[::-1])
    assert_allclose(table["d"] / table["L"], table["mu"])
    assert table["d"].sum() == pytest.approx(100_000)


def test_ages_and_years_broadcast():
    table = random_table(2)
    grid = xm.annuity(table, [[90], [95], [125]], [2000, 2039], interest=0.02)
    assert grid.shape == (3, 2)
    assert grid[1, 1] == xm.annuity(table, 95, 2039, interest=0.02)
    assert isinstance(table.q(95, 2000), float)


def test_kannisto_closing_continues_a_logistic_curve():
    logistic = pd.Series(1 / (1 + np.exp(-0.11 * (AGES - 105.0))), AGES)
    table = xm.basis(mu=logistic.loc[:89])
    assert_allclose(table.rate(AGES), logistic)
    assert "90-120" in table.warnings[0]
    assert xm.basis(mu=logistic.loc[:89], closing="hold").rate(110) == logistic[89]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"interest": None}, "no default"),
        ({"interest": 2}, "200% a year. For 2%, write 0.02"),
        ({"age": 19}, "below this table"),
        ({"age": 2013, "year": 65}, "comes before the year"),
        ({"year": "02/03/2014"}, "read two ways"),
        ({"age": "old"}, "must be a number"),
        ({"age": [60, 61, 62], "year": [2013, 2014]}, "do not fit"),
        ({"year": None}, "give the year"),
        ({"year": 1992}, "starts in 1993"),
        ({"year": 2063}, "longer horizon"),
        ({"sex": None}, "which sex"),
        ({"sex": "mael"}, "Did you mean 'male'"),
        ({"group": "a"}, "not split by group"),
        ({"timing": "dew"}, "unknown timing"),
        ({"frequency": 0}, "frequency"),
        ({"term": -1}, "term must be"),
    ],
)
def test_bad_arguments(fund_fit, changes, message):
    arguments = {"age": 65, "year": 2013, "sex": "male", "interest": 0.02} | changes
    with pytest.raises(xm.InputError, match=message):
        xm.annuity(fund_fit.forecast(), **arguments)


@pytest.mark.parametrize(
    ("table", "message"),
    [({60: 8.9}, "per mille"), ({60: 0.1, 62: 0.2}, "rise by one"), ({60: np.nan}, "missing")],
)
def test_a_bad_table_is_refused(table, message):
    with pytest.raises(xm.InputError, match=message):
        xm.basis(q=table)


def test_a_cohort_outlives_the_horizon_and_may_start_in_the_data(fund_fit):
    short, long = fund_fit.forecast(1), fund_fit.forecast(150)
    for year in (2000, 2013):
        values = [
            xm.life_expectancy(b, 20, year, "male", "cohort") for b in (short, long, fund_fit)
        ]
        assert values[0] == values[1] == values[2]
    assert fund_fit.rate(65, 2150, "male") == long.rate(65, 2150, "male")


def test_each_path_values_like_its_own_basis(fund_fit):
    paths = fund_fit.simulate(300, seed=7)
    one = paths.path(299)
    for kind in ("period", "cohort"):
        arguments = ([30, 65], [2005, 2030], "female", 0.02)
        values = xm.annuity(paths, *arguments, frequency=12, kind=kind)
        assert values.shape == (300, 2)
        assert_allclose(
            values[299], xm.annuity(one, *arguments, frequency=12, kind=kind), rtol=1e-14
        )
    tables = xm.life_table(paths, 65, 2030, "male")
    assert_allclose(tables.query("age == 65")["e"], xm.life_expectancy(paths, 65, 2030, "male"))


def test_a_path_depends_on_its_seed_alone(fund_fit):
    few, many = fund_fit.simulate(10, 20, seed=3), fund_fit.simulate(600, 90, seed=3)
    grid = many.rate(np.arange(20, 121), np.array([[2020], [2025], [2090]]), "male")
    for age in (20, 57, 75, 120):
        assert_array_equal(few.rate(age, 2025, "male"), grid[:10, 1, age - 20])
    assert np.unique(grid[:, 0, 45]).size == 600
    assert (fund_fit.simulate(10, seed=4).rate(65, 2025, "male") != grid[:10, 1, 45]).all()


@pytest.mark.parametrize(("guarantee", "term"), [(10, 7), ([5, 10], 7), ([[5], [10]], [7, 12])])
def test_no_guarantee_may_outlast_its_term(guarantee, term):
    with pytest.raises(xm.InputError, match="longer than the term"):
        xm.annuity(xm.basis(mu={65: 0.1}), 65, interest=0.02, guarantee=guarantee, term=term)
