"""Why two life expectancies differ: by age, by pace of improvement, and by ratio and level.

Each takes rates with ages along the last axis.
"""

from dataclasses import dataclass

import numpy as np

from xlmort.actuarial.columns import bounded, dying, lived, remaining, survivors
from xlmort.actuarial.disparity import weights
from xlmort.arrays import Floats

_NODES = 10


def arriaga(before: Floats, after: Floats, symmetric: bool = False) -> Floats:
    """Each age's part in e(after) - e(before), after Arriaga (1984).

        C_x = l1_x (L2_x / l2_x - L1_x / l1_x) + e2_(x+1) l1_x (p2_x - p1_x)

    It depends on the direction; ``symmetric`` is the mean of the two.
    """
    if symmetric:
        return (arriaga(before, after) - arriaga(after, before)) / 2
    share, staying = lived(after), np.exp(-after)
    later = np.zeros_like(after)
    later[..., :-1] = remaining(after, share)[..., 1:]
    return survivors(before) * (share - lived(before) + later * (staying - np.exp(-before)))


@dataclass(frozen=True, eq=False)
class Improvement:
    """The fall in each log rate between two tables, with w_x and d_x averaged on the way.

    The change in life expectancy is sum fall w = mean_fall disparity + covariance (Vaupel and
    Canudas-Romo, 2003). Averaging along the straight line in log rates makes that exact.
    """

    fall: Floats
    weights: Floats
    deaths: Floats

    @classmethod
    def between(cls, before: Floats, after: Floats) -> "Improvement":
        """The improvement between two sets of positive rates, by Gauss-Legendre quadrature."""
        start, end = np.log(bounded(before)), np.log(bounded(after))
        nodes, shares = np.polynomial.legendre.leggauss(_NODES)
        mu = np.exp(start + np.multiply.outer((nodes + 1) / 2, end - start))
        w, d = (np.tensordot(shares / 2, values, 1) for values in (weights(mu), dying(mu)))
        return cls(start - end, w, d)

    @property
    def disparity(self) -> Floats:
        """The life disparity, e-dagger: the mean expectation of life that is lost at death."""
        return self.weights.sum(axis=-1)

    @property
    def mean_fall(self) -> Floats:
        """The mean fall in mortality over the ages, weighted by deaths."""
        return (self.fall * self.deaths).sum(axis=-1) / self.deaths.sum(axis=-1)

    @property
    def covariance(self) -> Floats:
        """What is gained because the falls came at ages with more years to lose."""
        return (self.fall * self.weights).sum(axis=-1) - self.mean_fall * self.disparity


def ratio_and_level(low: Improvement, high: Improvement) -> tuple[Floats, Floats]:
    """By age, what a gap gains as the ratio of the rates moves, and as both rates fall."""
    return (
        (low.weights + high.weights) / 2 * (low.fall - high.fall),
        (low.weights - high.weights) * (low.fall + high.fall) / 2,
    )


def pace_disparity_covariance(low: Improvement, high: Improvement) -> tuple[Floats, Floats, Floats]:
    """What a gap gains from the difference in mean fall, in disparity, and in covariance."""
    return (
        (low.disparity + high.disparity) / 2 * (low.mean_fall - high.mean_fall),
        (low.mean_fall + high.mean_fall) / 2 * (low.disparity - high.disparity),
        low.covariance - high.covariance,
    )
