"""The two-dimensional Whittaker-Henderson graduation of log q. Grids are years by ages."""

from typing import NamedTuple

import numpy as np

from xlmort.arrays import Floats
from xlmort.models.standards.improvement_fit import difference_penalty


class Graduation(NamedTuple):
    """The order of the differences, and what multiplies their squares along each axis."""

    order: int
    year_smoothing: float
    age_smoothing: float

    def smooth(self, values: Floats, weights: Floats) -> Floats:
        """The surface s that minimises sum weights (values - s)^2 plus the two penalties."""
        from scipy.linalg import solveh_banded

        by_year, by_age = self._penalties(weights)
        # The band is narrowest when the shorter axis runs fastest.
        turned = len(by_year) < len(by_age)
        slow, fast = (by_age, by_year) if turned else (by_year, by_age)
        if turned:
            values, weights = values.T, weights.T
        band = np.zeros((len(slow), len(fast), self.order * len(fast) + 1))
        band[:, :, 0] = weights
        for lag in range(self.order + 1):
            band[:, : len(fast) - lag, lag] += fast.diagonal(lag)
            band[: len(slow) - lag, :, lag * len(fast)] += slow.diagonal(lag)[:, None]
        smoothed = solveh_banded(
            band.reshape(weights.size, -1).T,
            (weights * values).ravel(),
            overwrite_ab=True,
            lower=True,
            check_finite=False,
        ).reshape(weights.shape)
        return smoothed.T if turned else smoothed

    def dimension(self, weights: Floats) -> float:
        """The effective number of parameters, to within a few per cent.

        It is the trace of the smoother when each age has its mean weight in every year. The two
        axes then separate, whereas the exact trace would cost more than the graduation.
        """
        by_year, by_age = self._penalties(weights)
        typical = weights.mean(axis=0)
        age_roots, vectors = np.linalg.eigh(by_age + np.diag(typical))
        year_roots = np.linalg.eigvalsh(by_year).clip(0)
        return float((typical @ vectors**2 / (age_roots + year_roots[:, None])).sum())

    def _penalties(self, grid: Floats) -> tuple[Floats, Floats]:
        by_year, by_age = (difference_penalty(size, self.order) for size in grid.shape)
        return self.year_smoothing * by_year, self.age_smoothing * by_age
