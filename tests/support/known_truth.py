"""Data made from known parameters, by plain loops over the published formulas."""

from dataclasses import replace
from functools import cache

import numpy as np

import xlmort as xm
from xlmort.strata import Stratum

AGES = np.arange(20, 101)
YEARS = np.arange(1980, 2010)
LEVELS = {"rich": -0.2, "poor": 0.2}


def parameters(sex):
    """Years by alpha, beta, kappa and G."""
    random = np.random.default_rng(sex == "male")
    t = np.arange(YEARS.size)
    level, slope = (-2.6, 0.10) if sex == "male" else (-3.1, 0.125)
    wobble = np.cumsum(random.normal(size=(3, t.size)), axis=1)
    return np.column_stack(
        [
            level - 0.02 * t + 0.01 * wobble[0],
            slope + 0.0005 * t + 0.0005 * wobble[1],
            -0.015 + 0.0005 * wobble[2],
            0.0006 * np.exp(-0.02 * t),
        ]
    )


def true_rates(theta, variance, index=0.0):
    rates, cumulated = np.zeros((2, len(theta), AGES.size))
    for t, (alpha, beta, kappa, background) in enumerate(theta):
        for i, x in enumerate(AGES):
            if i:
                s = max(t - 1, 0)
                cumulated[t, i] = cumulated[s, i - 1] + rates[s, i - 1] - theta[s, 3]
            m = variance * cumulated[t, i]
            c = (1 + index * m / (1 - index)) ** ((index - 1) / index) if index else np.exp(-m)
            rates[t, i] = c * np.exp(alpha + beta * (x - 75) + kappa * min(x - 75, 0)) + background
    return rates


def experience(rates, size, seed=None):
    """Poisson deaths, or with no seed the expected ones, for a rate grid per sex."""
    rates = np.array(rates)
    exposure = np.broadcast_to(size * np.exp(-(((AGES - 20) / 62) ** 6)), rates.shape)
    deaths = rates * exposure
    if seed is not None:
        deaths = np.random.default_rng(seed).poisson(deaths).astype(float)
    strata = (Stratum("female"), Stratum("male"))[: len(rates)]
    return xm.Experience(strata, YEARS, AGES, np.ones(AGES.size), deaths, exposure, "simulated")


def both_sexes(variance=0.15, index=0.0):
    return [true_rates(parameters(sex), variance, index) for sex in ("female", "male")]


def with_deaths(data, change):
    """A copy of the data whose deaths and exposure ``change`` has altered in place."""
    deaths, exposure = data.deaths.copy(), data.exposure.copy()
    change(deaths, exposure)
    return replace(data, deaths=deaths, exposure=exposure)


@cache
def nation():
    return xm.sample("denmark").select((70, 89), (1988, 2012), "male")


@cache
def danish_groups():
    """They share the nation's good and bad years, and each has small ones of its own."""
    random, data = np.random.default_rng(8), nation()
    exposure = 20 * data.exposure
    rates = xm.fit("lc", data).fitted
    parts = {}
    for name, level in LEVELS.items():
        own = level + 0.005 * random.normal(size=(data.years.size, 1))
        deaths = random.poisson(exposure * rates * np.exp(own)).astype(float)
        parts[name] = replace(data, deaths=deaths, exposure=exposure, name=f"simulated {name}")
    return xm.stack(parts)
