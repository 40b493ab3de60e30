"""The baseline of each cause at each age: log mu0 = level + slope (t - T).

Deaths are Poisson with mean E Rbar mu0. Given the slope, the level that makes fitted deaths add up
to the observed is explicit. So each cell has one equation, that the mean years of its fitted and
observed deaths agree, and Newton's method solves them all at once.
"""

from dataclasses import dataclass

import numpy as np

from xlmort.arrays import Flags, Floats, Ints
from xlmort.projection.extent import LAST_AGE

FEWEST_YEARS = 3
LINE_AGES = 10
# Death is certain long before this rate, at which a runaway trend stops.
HIGHEST_RATE = 1e3
_STEEPEST, _MOST_STEPS = 50.0, 200


@dataclass(frozen=True, eq=False)
class Baseline:
    """The fitted baseline rates and their trends, as ages by causes.

    ``rate`` is mu0 in the last year. A ``sparse`` cell has too few deaths to fit a slope.
    """

    rate: Floats
    slope: Floats
    information: Floats
    sparse: Flags

    def at(self, times: Floats | Ints) -> Floats:
        """The rates at so many years after the last, as ages by years by causes."""
        return _grown(self.rate, self.slope, times)

    def to_last_age(self, first_age: int, times: Floats | Ints) -> Floats:
        """The rates as ``at`` gives them, but up to age 120.

        Older ages take the mean slope of the last ten.
        """
        rate = extended(self.rate, first_age, line_ages(np.ones(len(self.rate), dtype=np.int64)))
        known = self.rate[-LINE_AGES:] > 0
        usual = (self.slope[-LINE_AGES:] * known).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
        above = np.tile(usual, (len(rate) - len(self.rate), 1))
        return _grown(rate, np.vstack([self.slope, above]), times)


def _grown(rate: Floats, slope: Floats, times: Floats | Ints) -> Floats:
    with np.errstate(divide="ignore"):
        logs = np.log(rate)[:, None] + slope[:, None] * times[:, None]
    return np.exp(np.minimum(logs, np.log(HIGHEST_RATE)))


def fit_baseline(
    deaths: Floats,
    exposure: Floats,
    times: Floats | Ints,
    smoothing: float = 0,
    slope_cap: float | None = None,
) -> Baseline:
    """Fit the baseline to deaths given as ages by years by causes.

    ``exposure`` is multiplied by the mean relative risk, and is 0 in a cell that is left out.
    """
    deaths = np.where(exposure > 0, deaths, 0.0)
    times = np.asarray(times, dtype=np.float64)
    total, sparse = deaths.sum(axis=1), (deaths > 0).sum(axis=1) < FEWEST_YEARS
    mean = times @ deaths / np.where(sparse, 1.0, total)
    with np.errstate(divide="ignore"):
        offsets = np.log(exposure)

    def tilted(slope: Floats) -> tuple[Floats, Floats]:
        """Each year's share of the fitted deaths, and the log of their sum at a level of zero."""
        logs = offsets + slope[:, None] * times[:, None]
        top = logs.max(axis=1)
        weights = np.exp(logs - top[:, None])
        summed = weights.sum(axis=1)
        return weights / summed[:, None], top + np.log(summed)

    slope = np.zeros_like(total)
    low, high = slope - _STEEPEST, slope + _STEEPEST
    for _ in range(_MOST_STEPS):
        shares = tilted(slope)[0]
        centre = times @ shares
        variance = np.maximum(times**2 @ shares - centre**2, 1e-12)
        step = np.where(sparse, 0.0, (mean - centre) / variance)
        if (done := np.minimum(np.abs(step), high - low) < 1e-11).all():
            break
        # The mean year rises with the slope, so where a step leaves the bracket, halve that.
        low, high = np.where(step > 0, slope, low), np.where(step < 0, slope, high)
        aim = slope + np.clip(step, -1, 1)
        slope = np.where(done, slope, np.where((aim > low) & (aim < high), aim, (low + high) / 2))
    information = np.where(sparse, 0.0, total * variance)
    if smoothing:
        ages = np.arange(len(slope))
        near = np.exp(-0.5 * ((ages - ages[:, None]) / smoothing) ** 2)
        # So a rare cause takes no trend from far-off ages.
        near[near < 1e-4] = 0
        slope = near @ (information * slope) / np.maximum(near @ information, 1e-300)
    if slope_cap is not None:
        slope = np.minimum(slope, slope_cap)
    return Baseline(total * np.exp(-tilted(slope)[1]), slope, information, sparse)


def line_ages(widths: Ints) -> Floats:
    """The middle of the band of each of the oldest ages: ten or more, in two bands or more."""
    ends = np.cumsum(widths)
    count = max(int(np.searchsorted(np.cumsum(widths[::-1]), LINE_AGES)) + 1, 2)
    return np.repeat((ends - (widths - 1) / 2 - ends[-1])[-count:], widths[-count:])


def extended(rates: Floats, first_age: int, middles: Floats) -> Floats:
    """Rates, with ages first, up to age 120 by a line through the logs of the oldest above 0.

    ``middles`` are the ages that those stand for, counted from the last.
    """
    oldest, across = rates[-middles.size :], (-1, *[1] * (rates.ndim - 1))
    ages, known = middles.reshape(across), oldest > 0
    logs, count = np.log(np.where(known, oldest, 1.0)), np.maximum(known.sum(axis=0), 1)
    centre = (ages * known).sum(axis=0) / count
    apart = (ages - centre) * known
    slope = (apart * logs).sum(axis=0) / np.maximum((apart**2).sum(axis=0), 1e-9)
    # A line through a few ages of a rare cause could go anywhere, so its mean rate is held.
    enough = 2 * known.sum(axis=0) > len(oldest)
    beyond = np.arange(1.0, LAST_AGE - first_age - len(rates) + 2).reshape(across)
    line = np.minimum(logs.sum(axis=0) / count + slope * (beyond - centre), np.log(HIGHEST_RATE))
    return np.concatenate([rates, np.where(enough, np.exp(line), oldest.mean(axis=0))])
