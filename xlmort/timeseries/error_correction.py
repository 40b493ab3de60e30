"""Pairs of series, each pair correcting its own gap.

    dY(t) = A (B'Y(t-1) - equilibrium) + drift + noise

The series come as (first of pair 1, second of pair 1, first of pair 2, ...). B' takes each pair's
first less its second, and A holds one adjustment per series, to its own pair's gap.
"""

from dataclasses import dataclass

import numpy as np

from xlmort.arrays import Flags, Floats, Ints
from xlmort.timeseries.random_walk import mean_square

STABLE_LIMIT = 0.99


@dataclass(frozen=True, eq=False)
class ErrorCorrection:
    """The estimates of the model, with its constants free.

    ``capped`` marks the pairs that would drift apart, whose adjustment was raised to stop that.
    """

    adjustment: Floats
    equilibrium: Floats
    drift: Floats
    noise: Floats
    capped: Flags

    @property
    def transition(self) -> Floats:
        """The transition matrix of the levels, I + A B'."""
        pairs = np.kron(np.eye(self.equilibrium.size), [[1.0, -1.0], [1.0, -1.0]])
        return np.eye(self.adjustment.size) + self.adjustment[:, None] * pairs

    def constant(self, equilibrium: Floats, drift: Floats) -> Floats:
        """The constant of the levels, drift - A equilibrium, given one of each for every pair."""
        return np.repeat(drift, 2) - self.adjustment * np.repeat(equilibrium, 2)


def fit_error_correction(years: Ints, values: Floats) -> ErrorCorrection:
    """Fit by Gaussian likelihood, as iterated seemingly unrelated regression on adjacent years."""
    adjacent = np.diff(years) == 1
    changes = np.diff(values, axis=0)[adjacent]
    gaps = np.repeat(values[:-1, 0::2] - values[:-1, 1::2], 2, axis=1)[adjacent]
    y, x = changes - changes.mean(axis=0), gaps - gaps.mean(axis=0)
    # The small ridges matter only for series with no noise, whose matrices are singular.
    xx, xy = x.T @ x + 1e-18 * np.eye(x.shape[1]), x.T @ y
    adjustment = np.diag(xy) / np.diag(xx)
    for _ in range(1000):
        noise = mean_square(y - x * adjustment)
        precision = np.linalg.inv(noise + np.diag(1e-10 * np.diag(noise) + 1e-24))
        previous = adjustment
        adjustment = np.linalg.solve(precision * xx, (precision * xy).sum(axis=1))
        if np.abs(adjustment - previous).max() < 1e-11:
            break

    persistence = 1 + adjustment[0::2] - adjustment[1::2]
    capped = np.abs(persistence) > 1 - 1e-6
    excess = np.where(capped, persistence - np.sign(persistence) * STABLE_LIMIT, 0.0)
    adjustment = adjustment - np.kron(excess, [0.5, -0.5])

    constants = changes.mean(axis=0) - adjustment * gaps.mean(axis=0)
    equilibrium = (constants[0::2] - constants[1::2]) / (adjustment[1::2] - adjustment[0::2])
    drift = constants[0::2] + adjustment[0::2] * equilibrium
    return ErrorCorrection(adjustment, equilibrium, drift, mean_square(y - x * adjustment), capped)
