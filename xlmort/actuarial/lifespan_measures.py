"""When a life table's deaths peak, and how widely they are spread.

Rates run along the last axis. Each is constant over its year, and the last holds for ever.
"""

import numpy as np

from xlmort.actuarial.columns import bounded, dying, lived, survivors
from xlmort.actuarial.peaks import peak_ages
from xlmort.arrays import Floats

# Infants and young men have peaks of their own.
ADULT_AGE = 40
# A table that ends with q = 1 piles deaths on its last age, which is no mode.
_CERTAIN_DEATH = 10.0


def _years_lived(mu: Floats) -> Floats:
    """The integral of exp(-mu t) over each year of age."""
    years = lived(mu)
    years[..., -1] = 1 / mu[..., -1]
    return years


def _first_moments(mu: Floats) -> Floats:
    """The integral of t exp(-mu t) over a year. Its closed form cancels badly for small rates."""
    series = 1 / 2 - mu / 3 + mu**2 / 8
    moments = np.divide(lived(mu) - np.exp(-mu), mu, out=series, where=mu > 1e-4)
    moments[..., -1] = mu[..., -1] ** -2.0
    return moments


def mean_lifetime(mu: Floats) -> Floats:
    """The expectation of life, which is the integral of the survival curve."""
    return (survivors(mu) * _years_lived(mu)).sum(axis=-1)


def gini(mu: Floats) -> Floats:
    """1 - (the integral of l^2) / e. Squaring l is doubling the rates."""
    return 1 - mean_lifetime(2 * mu) / mean_lifetime(mu)


def disparity(mu: Floats) -> Floats:
    """The integral of -l ln l."""
    mu = bounded(mu)
    hazard = np.zeros_like(mu)
    hazard[..., 1:] = np.cumsum(mu[..., :-1], axis=-1)
    return (survivors(mu) * (hazard * _years_lived(mu) + mu * _first_moments(mu))).sum(axis=-1)


def standard_deviation(mu: Floats) -> Floats:
    """The root of twice the integral of t l, less e^2."""
    mu = bounded(mu)
    within = np.arange(mu.shape[-1]) * _years_lived(mu) + _first_moments(mu)
    variance = 2 * (survivors(mu) * within).sum(axis=-1) - mean_lifetime(mu) ** 2
    return np.sqrt(np.maximum(variance, 0))


def modal_age(mu: Floats, first_age: int) -> Floats:
    """The exact age from 40 on at which deaths peak; NaN if they only fall, or only rise."""
    start = max(first_age, ADULT_AGE)
    mu = bounded(mu[..., start - first_age :])
    if mu.shape[-1] < 3:
        return np.full(mu.shape[:-1], np.nan)
    ended = np.logical_or.accumulate(mu > _CERTAIN_DEATH, axis=-1)
    with np.errstate(divide="ignore"):
        log_deaths = np.log(np.where(ended, 0.0, dying(mu)))
    return peak_ages(np.arange(mu.shape[-1], dtype=np.float64) + (start + 0.5), log_deaths)
