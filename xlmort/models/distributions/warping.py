"""Rates from a standard curve of deaths f, read at a warped age (Basellini and Camarda, 2019).

    y = x - mode - s
    t(x) = mode + bL y + cL y^2 + dL y^3   up to the mode,   mode + bU y   above it
    d(x) = f(t(x + 1/2)),   l(x) = d(x) + d(x + 1) + ...,   mu(x) = ln(l(x) / l(x + 1))

d need not sum to 1, as its scale cancels in mu. A warp is the five numbers (s, bL, cL, dL, bU).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xlmort.arrays import Flags, Floats, Ints
from xlmort.models.distributions.curves import DeathCurve
from xlmort.models.distributions.scoring import GAIN, fit_rows
from xlmort.projection.extent import LAST_AGE
from xlmort_core.memory import aligned
from xlmort_core.warping import warped_rates

NAMES = ("s", "bL", "cL", "dL", "bU")
SHIFT, LOWER, SQUARE, CUBE, UPPER = range(5)
# Deaths are summed to this age, so that the rate at 120 needs no closing rule.
OLDEST = 150
# A slope of zero would spread the deaths over all ages, and a series in levels can get there.
LEAST_SLOPE = 0.05
_UNDERFLOW, _LEAST_RATE = -600.0, 1e-100


def plain_warps(shift: Floats, lower: Floats | float = 1.0, upper: Floats | float = 1.0) -> Floats:
    """Warps that are straight on each side of the mode."""
    warps = np.zeros((*np.shape(shift), len(NAMES)))
    warps[..., SHIFT], warps[..., LOWER], warps[..., UPPER] = shift, lower, upper
    return warps


def rates_of(log_deaths: Floats) -> Floats:
    """The rates, at all ages but the last, of the life table that has these deaths.

    For a cause that not all die of, let the last value be the log of those who escape it.

    >>> np.exp(-rates_of(np.log([5.0, 4.0, 1.0]))).round(9).tolist()
    [0.5, 0.2]
    """
    deaths = np.exp(np.clip(log_deaths, _UNDERFLOW, -_UNDERFLOW))
    rates = np.log1p(deaths[..., :-1] / _from_the_top(deaths)[..., 1:])
    if (extreme := np.abs(log_deaths).max(axis=-1) > -_UNDERFLOW).any():
        extreme_logs = log_deaths[extreme]
        later = np.logaddexp.accumulate(extreme_logs[..., :0:-1], axis=-1)[..., ::-1]
        rates[extreme] = np.logaddexp(0, extreme_logs[..., :-1] - later)
    return np.maximum(rates, _LEAST_RATE)


def _from_the_top(values: Floats) -> Floats:
    """The sum of each value and all those at older ages."""
    return np.cumsum(values[..., ::-1], axis=-1)[..., ::-1]


@dataclass(frozen=True, eq=False)
class Standard:
    """The standard curve of deaths f, whose log is ``curve``, and the rates that its warps give.

    Every method takes any array of warps, and puts ages on the last axis.
    """

    curve: DeathCurve
    mode: float
    first_age: int

    def warped(self, warps: Floats, from_age: int | None = None) -> Floats:
        """The warped age t(x + 1/2) at each age up to 150."""
        y = self._distances(warps, from_age)
        _, slope, square, cube, upper = np.moveaxis(warps, -1, 0)[..., None]
        if square.any() or cube.any():
            slope = slope + y * (square + y * cube)
        return self.mode + y * np.where(y > 0, upper, slope)

    def rates(self, warps: Floats, from_age: int | None = None) -> Floats:
        """The force of mortality from the first age, or from a later one, to 120."""
        return rates_of(self.curve(self.warped(warps, from_age)))[..., : LAST_AGE + 1 - OLDEST]

    def rates_at(self, warps: Floats, rows: Ints, ages: Ints) -> Floats:
        """The rates in some cells, as cells by paths.

        ``warps`` is rows by paths by parameters. Each cell has its row, and its age counted from
        the first age.
        """
        rates = aligned(rows.size, warps.shape[1])
        rows, ages = (np.array(axis, dtype=np.int64) for axis in (rows, ages))
        # The kernel checks nothing. As in NumPy, a negative row counts from the end.
        rows = np.arange(len(warps))[rows]
        standard = *self.curve.as_pieces(), float(self.mode), int(self.first_age), OLDEST
        cells = np.lexsort((-ages, rows)), rows, ages
        warped_rates(*standard, np.array(warps.swapaxes(1, 2), order="C"), *cells, rates)
        for cell in np.flatnonzero(np.isnan(rates).any(axis=1)):
            undone, age = np.isnan(rates[cell]), self.first_age + ages[cell]
            rates[cell, undone] = self.rates(warps[rows[cell], undone], age)[:, 0]
        return np.maximum(rates, _LEAST_RATE, out=rates)

    def gradients(self, warps: Floats, free: Sequence[int]) -> tuple[Floats, Floats]:
        """The rates, and the derivatives of their logs as ``free`` parameters by ages."""
        y, at = self._distances(warps, None), self.warped(warps)
        log_deaths, below = self.curve(at), np.minimum(y, 0)
        moves = {LOWER: below, SQUARE: below * below, UPPER: y - below}
        moves[CUBE] = moves[SQUARE] * below
        if SHIFT in free:
            _, lower, square, cube, upper = np.moveaxis(warps, -1, 0)[..., None]
            moves[SHIFT] = -np.where(y > 0, upper, lower + y * (2 * square + 3 * y * cube))
        by_parameter = (
            np.stack([moves[j] for j in free], axis=-2) * self.curve.slope(at)[..., None, :]
        )
        deaths = np.exp(np.clip(log_deaths, _UNDERFLOW, -_UNDERFLOW))[..., None, :]
        kept = LAST_AGE + 1 - self.first_age
        later = (_from_the_top(deaths * by_parameter) / _from_the_top(deaths))[..., 1 : kept + 1]
        rates = rates_of(log_deaths)[..., :kept]
        # d mu = q (d ln d(x) - d ln l(x + 1))
        return rates, (by_parameter[..., :kept] - later) * (-np.expm1(-rates) / rates)[..., None, :]

    def fit(
        self,
        start: Floats,
        free: Sequence[int],
        deaths: Floats,
        exposure: Floats,
        prior: tuple[Floats, Floats] | None = None,
        near: float = GAIN,
    ) -> tuple[Floats, Flags]:
        """Fit a warp to each row of deaths by Poisson likelihood, and say which fits converged.

        Only the ``free`` parameters move from ``start``. The data begin at the first age.
        """
        columns, ages = list(free), deaths.shape[-1]

        def model(values: Floats, rows: Ints) -> tuple[Floats, Floats]:
            warps = start[rows]
            warps[:, columns] = values
            rates, slopes = self.gradients(warps, free)
            # Deaths would pile up at 150. A negative bL is harmless if cL and dL make up for it.
            rates[warps[:, UPPER] <= 0] = np.nan
            return rates[:, :ages], slopes[..., :ages]

        warps = start.copy()
        values = start[:, columns]
        warps[:, columns], converged = fit_rows(model, values, deaths, exposure, prior, near)
        return warps, converged

    def _distances(self, warps: Floats, from_age: int | None) -> Floats:
        """y, the distance from the shifted mode to the middle of each age up to 150."""
        ages = np.arange(self.first_age if from_age is None else from_age, OLDEST + 1) + 0.5
        return ages - (self.mode + warps[..., SHIFT, None])
