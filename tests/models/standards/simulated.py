"""Deaths that follow known rates, for the tests of apci and rpec."""

import numpy as np

import xlmort as xm
from xlmort.strata import Stratum


def population(rates, ages, years, lives=300_000.0, seed=None):
    """Men with these rates, years by ages. Without a seed their deaths are exactly as expected."""
    exposure = lives * np.exp(-((np.maximum(ages - 55, 0) / 22) ** 2)) * np.ones((len(years), 1))
    deaths = exposure * rates
    if seed is not None:
        deaths = np.random.default_rng(seed).poisson(deaths).astype(float)
    widths = np.ones(len(ages))
    return xm.Experience((Stratum("male"),), years, ages, widths, deaths[None], exposure[None])


def gompertz(ages, years, fall=0.02):
    """Rates whose log is straight in age, and falls by the same amount in every year."""
    return np.exp(-10.2 + 0.092 * ages - fall * (years[:, None] - 2000))
