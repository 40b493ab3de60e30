"""The steady-state Kalman filter of a drifting level seen through passing noise.

    predicted = transition level + drift
    level     = predicted + gain (observed - predicted)

If g is the gain that predicts best and F the covariance of its one-year errors, then the level's
own annual shocks have covariance g^2 F, and the passing noise has (1 - g) F.
"""

from dataclasses import dataclass

import numpy as np

from xlmort.arrays import Flags, Floats, Ints
from xlmort_core.filtering import filter_levels, filter_many

GAINS = np.arange(10, 101, 5) / 100


@dataclass(frozen=True, eq=False)
class LevelFilter:
    """Series to be filtered from their first observation. A year that is missing has gain 0.

    With ``warm_up`` the early gains are larger, g / (1 - (1 - g)^n) at the nth observation. The
    level is then a weighted mean in which the first observation counts for no more than its age
    deserves, which matters in a short and noisy history.
    """

    years: Ints
    values: Floats
    transition: Floats
    drift: Floats
    warm_up: bool = False

    def level(self, gain: float) -> Floats:
        """The filtered level in the last year."""
        return self._run(np.array([gain]))[0][0]

    def errors(self, gain: float) -> Floats:
        """Errors of prediction, one per later observation, scaled to a single year's."""
        return self._run(np.array([gain]))[1][:, 0]

    def best_gain(self, measures: Floats) -> float:
        """The gain, in steps of 0.05, that best predicts ``values @ measures`` a year ahead."""
        squared = ((self._run(GAINS)[1] @ measures) ** 2).sum(axis=(0, 2))
        return float(GAINS[np.argmin(squared)])

    def level_uncertainty(self, gain: float, best_gain: float) -> float:
        """The last level's mean squared error, as a multiple of F, when filtered with ``gain``."""
        shock, noise = best_gain**2, 1 - best_gain
        error = noise
        for count, span in enumerate(np.diff(self.years), 2):
            used = self._gain(gain, count)
            error = (1 - used) ** 2 * (error + span * shock) + used**2 * noise
        return float(error)

    def _gain(self, gain: Floats | float, count: Ints | int) -> Floats | float:
        return gain / (1 - (1 - gain) ** count) if self.warm_up else gain

    def _run(self, gains: Floats) -> tuple[Floats, Floats]:
        """The last levels, as gains by series; and the errors, as years by gains by series."""
        spans = np.diff(self.years)
        used = np.ones((spans.size, 1)) * self._gain(gains, np.arange(2, spans.size + 2)[:, None])
        levels, errors = (
            np.empty((gains.size, self.drift.size)),
            np.empty((*used.shape, self.drift.size)),
        )
        # Writable copies, so that the kernel is compiled for one kind of array only.
        values, transition, drift = (
            np.array(a, order="C") for a in (self.values, self.transition, self.drift)
        )
        filter_levels(spans, values, transition, drift, gains, used, levels, errors)
        return levels, errors


@dataclass(frozen=True, eq=False)
class ManyLevels:
    """The filter of ``LevelFilter`` for many trials at once.

    ``values`` is years by any axes of series by trials. ``drift``, ``warm_up`` and the gains
    broadcast against one year of it.
    """

    years: Ints
    values: Floats
    persistence: float = 1.0
    drift: Floats | float = 0.0
    warm_up: Flags | bool = False

    def level(self, gains: Floats | float) -> Floats:
        """The filtered levels in the last year."""
        return self._run(gains)[0]

    def best_gains(self) -> Floats:
        """For each trial, the gain that best predicts all its series."""
        trials = self.values.shape[-1]
        squares = [self._run(gain)[1].reshape(-1, trials).sum(axis=0) for gain in GAINS]
        return GAINS[np.argmin(squares, axis=0)]

    def _run(self, gains: Floats | float) -> Floats:
        """The last levels and the sums of squared errors, stacked."""
        work = np.empty((5, *self.values.shape[1:]))
        work[0], work[1], work[2] = self.drift, gains, self.warm_up
        drift, gain, warm_up, levels, squares = work.reshape(5, -1)
        values = np.ascontiguousarray(self.values).reshape(self.years.size, -1)
        filter_many(
            np.diff(self.years), values, self.persistence, drift, gain, warm_up, levels, squares
        )
        return work[3:]
