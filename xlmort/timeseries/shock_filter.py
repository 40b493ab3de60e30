"""The Kalman filter of a drifting level, and of an excess over it that shock years leave behind.

    level(t)    = level(t - 1) + drift + noise + kept shock(t)
    excess(t)   = decay excess(t - 1) + (1 - kept) shock(t)
    observed(t) = level(t) + excess(t) + passing noise

For a gain g, the noise has variance g^2 and the passing noise 1 - g, in units of the variance of an
ordinary year's prediction error. A shock has variance 6 in a shock year, and there is none in other
years. Without shocks or gaps, this is the filter of ``LevelFilter``. The gains do not depend on the
observations, so any number of series can share them.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlmort.arrays import Flags, Floats, Ints
from xlmort.timeseries.level_filter import GAINS

_SHOCK_VARIANCE = 6.0
# The fewest observations before the first shock that give the filter its drift.
_FEWEST_BEFORE = 8


@dataclass(frozen=True)
class Shocks:
    """The years in which a shock strikes, and what becomes of it.

    The share ``kept`` of a shock lasts. The rest is an excess, of which the share ``decay`` remains
    after each year.
    """

    years: tuple[int, ...]
    decay: float
    kept: float

    def among(self, years: Ints) -> Flags:
        """Which of the years are shock years."""
        return (years[:, None] == np.array(self.years, dtype=np.int64)).any(axis=1)

    def strike(self, years: Ints) -> bool:
        """Whether any shock falls after the first of the years, and by the last."""
        return any(years[0] < year <= years[-1] for year in self.years)

    def drift_rows(self, years: Ints) -> list[int]:
        """The positions of the two observations between which the filter's drift is measured.

        They are the first, and the last before any shock. If those are too close, the second is the
        last that is no shock.
        """
        before = int((years < min(year for year in self.years if year > years[0])).sum())
        last = before - 1 if before >= _FEWEST_BEFORE else np.flatnonzero(~self.among(years))[-1]
        return [0, int(last)]


@dataclass(frozen=True, eq=False)
class ShockFilter:
    """Series to be filtered from their first observation, which is no shock.

    ``values`` is years by any axes of series, and ``drift`` broadcasts against one year of it.
    """

    years: Ints
    values: Floats
    drift: Floats
    shocks: Shocks

    @cached_property
    def ordinary(self) -> Flags:
        """Which of the observations after the first are not of shock years."""
        return ~self.shocks.among(self.years[1:])

    def level_and_excess(self, gain: float) -> tuple[Floats, Floats]:
        """The filtered level and excess in the last year."""
        level, excess, _ = self._run(np.array([gain]))
        return level[0], excess[0]

    def errors(self, gain: float) -> Floats:
        """The errors in predicting the ordinary years, scaled to those of a year with no shock."""
        return self._run(np.array([gain]))[2][:, 0]

    def variances(self, gain: float) -> Floats:
        """The variances of those errors before they are scaled."""
        return self._weights(np.array([gain]))[1][self.ordinary, 0]

    def best_gain(self, measures: Floats) -> float:
        """The gain that best predicts ``values @ measures`` in the ordinary years."""
        measured = ShockFilter(
            self.years, self.values @ measures, self.drift @ measures, self.shocks
        )
        return float(GAINS[np.argmin((measured._run(GAINS)[2] ** 2).sum(axis=(0, 2)))])

    def uncertainty(self, gain: float, best_gain: float) -> Floats:
        """The covariance of the errors in the last level and excess, when filtered with ``gain``.

        It is in units of an ordinary year's error, if ``best_gain`` gives the true variances.
        """
        covariance = np.diag([1 - best_gain, 0.0])
        for (fading, span, shock), used in zip(
            self._steps, self._weights(np.array([gain]))[0][..., 0], strict=True
        ):
            transition = np.diag([1.0, fading])
            covariance = transition @ covariance @ transition + shock
            covariance[0, 0] += span * best_gain**2
            remaining = np.eye(2) - used[:, None]
            covariance = remaining @ covariance @ remaining.T
            covariance += (1 - best_gain) * np.outer(used, used)
        return covariance

    @cached_property
    def _steps(self) -> list[tuple[float, int, Floats]]:
        """From each observation to the next: the excess's fading, the years, and the shocks.

        The last is the covariance that the shocks in between add to the level and the excess.
        """
        shocks, steps = self.shocks, []
        for start, end in zip(self.years[:-1].tolist(), self.years[1:].tolist(), strict=True):
            covariance = np.zeros((2, 2))
            for year in (year for year in shocks.years if start < year <= end):
                shares = np.array([shocks.kept, (1 - shocks.kept) * shocks.decay ** (end - year)])
                covariance += _SHOCK_VARIANCE * np.outer(shares, shares)
            steps.append((shocks.decay ** (end - start), end - start, covariance))
        return steps

    def _weights(self, gains: Floats) -> tuple[Floats, Floats]:
        """The shares of each year's error that go to the level and the excess, and its variance.

        They are years by those two by gains, and years by gains.
        """
        # One gain is far quicker as a plain number than as an array.
        g = gains.item() if gains.size == 1 else gains
        level, both, excess = g * (1 - g), 0 * g, 0 * g
        weights, variances = [], []
        for fading, span, shock in self._steps:
            (in_level, in_both), (_, in_excess) = shock.tolist()
            level = level + span * g**2 + in_level
            both, excess = fading * both + in_both, fading**2 * excess + in_excess
            variance = level + 2 * both + excess + 1 - g
            to_level, to_excess = (level + both) / variance, (both + excess) / variance
            level = level - to_level**2 * variance
            both, excess = both - to_level * to_excess * variance, excess - to_excess**2 * variance
            weights.append((to_level, to_excess))
            variances.append(variance)
        return np.reshape(weights, (-1, 2, gains.size)), np.reshape(variances, (-1, gains.size))

    def _run(self, gains: Floats) -> tuple[Floats, Floats, Floats]:
        """The last levels and excesses, led by the gain; and the errors, by year and then gain."""
        axes = (..., *[None] * (self.values.ndim - 1))
        weights, variances = (array[axes] for array in self._weights(gains))
        level, excess, errors = self.values[0], np.zeros(1), []
        for t, (fading, span, _) in enumerate(self._steps):
            level, excess = level + span * self.drift, fading * excess
            error = self.values[t + 1] - level - excess
            level, excess = level + weights[t, 0] * error, excess + weights[t, 1] * error
            if self.ordinary[t]:
                errors.append(error / np.sqrt(variances[t]))
        return level, excess, np.array(errors)
