"""Observed and modelled probabilities of death, and the survival that follows from them."""

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.models.contract import Fit
from xlmort.projection.process import Cells


def modelled_q(fit: Fit, stratum: int, years: Ints, ages: Ints) -> Floats:
    """The fitted or centrally forecast probabilities of death, years by ages."""
    cells = Cells.grid(years, ages - fit.first_age)
    rates = fit.future("fitted").rates(stratum, cells, None)
    return -np.expm1(-rates.reshape(years.size, ages.size))


def observed_q(fit: Fit, stratum: int, years: Ints, ages: Ints) -> Floats:
    """Deaths over initial exposure, years by ages; and the model's q where nobody was seen."""
    data = fit.window.data
    at = np.ix_(years - data.years[0], ages - data.ages[0])
    deaths, exposure = data.deaths[stratum][at], data.exposure[stratum][at]
    q, seen = modelled_q(fit, stratum, years, ages), data.observed[stratum][at]
    return np.minimum(np.divide(deaths, exposure + deaths / 2, out=q, where=seen), 1.0)
