"""Input that is valid but would give a wrong figure must be refused or warned of."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import xlmort as xm
from tests.support.known_truth import (
    YEARS,
    both_sexes,
    experience,
    parameters,
    true_rates,
    with_deaths,
)


def warned(result, words):
    return any(words in warning for warning in result.warnings)


@pytest.fixture(scope="module")
def large():
    return experience(both_sexes(), 1e6, seed=1)


def test_a_trend_that_tilts_until_nobody_dies_is_not_forecast():
    theta = parameters("female")
    theta[:, 1] = 0.13 - 0.0015 * np.arange(YEARS.size)
    fit = xm.fit("saint", experience([true_rates(theta, 0.05)], 1e6))
    assert warned(fit, "not credible")
    for call in (fit.forecast, fit.simulate, lambda: xm.life_expectancy(fit, 65, 2010)):
        with pytest.raises(xm.InputError, match="not credible"):
            call()


def test_no_small_fund_alone_gets_an_absurd_life_expectancy(fund):
    forecast = 0
    for seed in range(40):
        deaths = np.random.default_rng(seed).binomial(fund.deaths.astype(int), 0.1).astype(float)
        small = replace(fund, deaths=deaths, exposure=fund.exposure / 10)
        try:
            basis = xm.fit("saint", small).forecast(jump_off="filtered")
        except xm.InputError:
            continue
        forecast += 1
        assert max(xm.life_expectancy(basis, 65, 2013, sex, "cohort") for sex in fund.sexes) < 35
    assert forecast > 10
    with pytest.raises(xm.InputError, match="Give a reference population"):
        xm.annual_update(small, interest=0.02)


@pytest.mark.parametrize("background", [None, True])
@pytest.mark.parametrize("ages", [(55, 89), (65, 95)])
def test_at_pension_ages_the_paths_centre_on_the_basis(denmark, ages, background):
    fit = xm.fit("saint", denmark, ages, background=background)
    assert warned(fit, "cannot tell background")
    for sex in denmark.sexes:
        values = xm.annuity(fit.simulate(2000), 65, 2013, sex, 0.02)
        assert np.median(values) == pytest.approx(xm.annuity(fit, 65, 2013, sex, 0.02), abs=0.1)


@pytest.mark.parametrize("year", [0, 14, -1])
@pytest.mark.parametrize("missing", [slice(11, None), slice(55, None), slice(0, 70)])
@pytest.mark.parametrize("role", ["data", "reference"])
def test_a_partial_year_counts_as_no_year(large, year, missing, role):
    def basis(ages):
        holed = with_deaths(large, lambda d, e: d.__setitem__((slice(None), year, ages), np.nan))
        return xm.fit("saint", **({"data": large, "reference": large} | {role: holed})).forecast()

    partial = basis(missing)
    assert warned(partial, "no weight at any age")
    assert (partial.rates == basis(slice(None)).rates).all()


def test_a_fund_whose_ages_widen_keeps_its_years(fund, denmark):
    rows = fund.to_frame().query("age <= year - 1925")
    assert xm.fit("saint", xm.read(rows), reference=denmark).window.weighted.all()


def test_a_wild_free_drift_is_flagged(hmd):
    assert warned(
        xm.fit("saint", hmd("NOR"), exclude_years="2020-21", constants="free"), "far from"
    )


@pytest.mark.parametrize(
    ("slip", "words"),
    [
        (lambda d, e: d.__setitem__(0, d[0] / 2), "(female) are 4"),
        (
            lambda d, e: (d.__setitem__(..., d[::-1].copy()), e.__setitem__(..., e[::-1].copy())),
            "swapped",
        ),
        (lambda d, e: d.__setitem__((slice(None), -1), d[:, -1] * 0.75), "year is complete"),
    ],
)
def test_gross_errors_in_one_sex_or_the_new_year(fund, denmark, slip, words):
    clean, spoilt = (
        xm.annual_update(data, denmark, interest=0.02, paths=100)
        for data in (fund, with_deaths(fund, slip))
    )
    assert (warned(clean, words), warned(spoilt, words)) == (False, True)


def test_a_sex_with_no_deaths_is_refused_or_very_uncertain(fund, denmark):
    with pytest.raises(xm.InputError, match=r"no deaths \(female\)"):
        xm.fit("saint", with_deaths(fund, lambda d, e: d.__setitem__(0, 0)), reference=denmark)
    few = with_deaths(fund, lambda d, e: (d.__setitem__(0, 0), e.__setitem__(0, e[0] / 5000)))
    fit = xm.fit("saint", few, reference=denmark)
    assert warned(fit, "very uncertain")
    for jump_off in ("fitted", "filtered"):
        values = xm.life_expectancy(fit.simulate(1000, jump_off=jump_off), 65, 2013, "female")
        assert np.quantile(values, 0.025) < 21.3 < np.quantile(values, 0.975)


@pytest.mark.parametrize("persistence", ["diagonal", "full"])
def test_a_funds_estimated_persistence_is_doubted(fund, denmark, persistence):
    assert warned(
        xm.fit("saint", fund, reference=denmark, persistence=persistence), "fades too fast"
    )


def test_the_updates_year_is_that_of_ones_own_data(fund, denmark):
    update = xm.annual_update(fund.select(years=(1993, 2010)), denmark, interest=0.02, paths=100)
    assert update.record.year == 2010
    assert update.table("headlines")["value"][0] == xm.life_expectancy(
        update.basis, 65, 2011, "female"
    )
    rows = fund.to_frame()
    rows.loc[len(rows) - 9, "year"] = 2021
    assert xm.annual_update(xm.read(rows), denmark, interest=0.02, paths=100).record.year == 2012


def test_three_years_will_do_for_a_spread_even_across_a_gap(fund, denmark):
    recent = fund.select(years=(2008, 2012))
    assert warned(
        xm.fit("saint", recent, reference=denmark, exclude_years="2009-10"), "only 3 years"
    )


def test_the_sample_keeps_its_label_whatever_it_is_called(fund, denmark):
    record = xm.annual_update(fund, denmark, interest=0.02, paths=100, population="A fund").record
    assert record.sample
    assert "simulated" in record.population


def test_a_doubled_pool_says_so(denmark):
    assert warned(xm.pool([denmark, denmark]), "twice")


@pytest.mark.parametrize("model", ["lc", "cbd", "gompertz", "frailty"])
@pytest.mark.parametrize(("improvement", "expected"), [(0.015, False), (0.05, True)])
def test_lives_that_would_lengthen_faster_than_any_nations_are_warned_of(
    model, improvement, expected
):
    year, age = np.meshgrid(np.arange(2000, 2015), np.arange(55, 96))
    rate = 0.03 * np.exp(0.07 * (age - 65) - improvement * (year - 2000) * (110 - age) / 45)
    deaths = np.random.default_rng(1).poisson(1e6 * rate)
    cells = {"year": year.ravel(), "age": age.ravel(), "deaths": deaths.ravel(), "exposure": 1e6}
    basis = xm.fit(model, xm.read(pd.DataFrame(cells))).forecast()
    gain = np.diff(xm.life_expectancy(basis, 65, [2014, 2054]))[0]
    assert (gain > 8.7) == expected
    said = re.findall(r"adds (\S+) years to life expectancy", " ".join(basis.warnings))
    assert list(map(float, said)) == pytest.approx([gain] * expected, abs=0.1)


@pytest.mark.parametrize("model", ["cbd", "gompertz", "li-lee", "saint"])
def test_a_bootstrapped_simulation_keeps_the_fits_central_basis(denmark, model):
    fit = xm.fit(model, denmark, "70-95", "1998-2012")
    central = fit.bootstrap(2).simulate(2, 5, jump_off="observed").central()
    assert np.array_equal(central.rates, fit.forecast(5, "observed").rates)


@pytest.mark.parametrize(
    ("model", "absurd"), [("m7-m5; spread=random walk", True), ("stad", True), ("m7-m5", False)]
)
def test_a_league_flags_just_the_forecasts_that_are_not_credible(fund, denmark, model, absurd):
    reference = fund if model == "stad" else denmark
    fit = xm.fit(model, fund.select(sex="male"), "60-89", reference=reference.select(sex="male"))
    assert ("NOT CREDIBLE" in fit.forecast().name) == ("NOT CREDIBLE" in fit.caveats(0)) == absurd
