"""Deaths by amounts, which vary far more than the Poisson likelihood expects."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import xlmort as xm
from tests.support.known_truth import both_sexes, experience
from xlmort.findings import serious
from xlmort.models.spread.dispersion import dispersion_to_allow_for

NATION = experience(both_sexes(), 1e7)


def figures(data):
    fit = xm.fit("saint", data, reference=NATION, spread="fund", frailty_variance=0.15)
    terms = {"sex": "male", "interest": 0.02}
    value = xm.annuity(fit.forecast(jump_off="filtered"), 65, 2010, **terms)
    simulated = xm.annuity(fit.simulate(256, jump_off="filtered"), 65, 2010, **terms)
    trials = xm.one_year_var(fit, 65, trials=2048, jump_off="filtered", **terms).values
    return fit, value, [simulated.std(), trials.std()]


def test_equal_pensions_give_the_value_and_the_risk_of_the_lives():
    lives = experience(0.8 * np.array(both_sexes()), 100, 1).select((60, 100), (1998, 2009))
    by_lives, value, risks = figures(lives)
    assert "amounts" not in " ".join(by_lives.warnings)
    for pension in (10, 1e4):
        amounts = replace(lives, deaths=pension * lives.deaths, exposure=pension * lives.exposure)
        fit, found, found_risks = figures(amounts)
        assert found == pytest.approx(value, rel=0.002)
        assert_allclose(found_risks, risks, rtol=0.1)
        assert "weighted by amounts" in " ".join(serious(fit.warnings))


@pytest.mark.parametrize("size", [0.01, 1, 1e3, 1e6])
def test_counts_of_lives_are_left_alone_whatever_the_shocks_and_the_age_pattern(size):
    random = np.random.default_rng(1)
    for _ in range(50):
        expected = size * random.uniform(0, 1, (2, 6, 40)) * (random.random((2, 6, 40)) < 0.9)
        ratios = random.lognormal(0, 0.3, (6, 1)) * random.lognormal(0, 0.3, (2, 1, 40))
        deaths = random.poisson(expected * ratios * random.lognormal(0, 0.03, expected.shape))
        assert dispersion_to_allow_for(deaths.astype(float), expected) == 1


def test_the_dispersion_is_the_mean_square_pension_over_the_mean():
    random, expected = np.random.default_rng(1), np.full((2, 30, 40), 5.0)
    deaths = 1000.0 * random.poisson(expected) + 9000.0 * random.poisson(expected)
    truth = (1000**2 + 9000**2) / (1000 + 9000)
    assert dispersion_to_allow_for(deaths, expected) == pytest.approx(truth, rel=0.1)
