"""A safer forecast for a gamma that holds a large, smooth curve.

Where a model fits the shape of mortality poorly, gamma bends to help, and kappa bends to cancel the
rest. Forecast separately they stop cancelling, and life expectancy can collapse or run away. But a
polynomial in t - x is a sum of powers of x, each times a function of t. So gamma's polynomial part
can join the period indices, changing no fitted rate, and each age then keeps its average
improvement. Only the wiggles that remain are forecast as a cohort effect.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.polynomial import polynomial

from xlmort.arrays import Floats
from xlmort.models.gapc.grid import Grid, Parameters

COHORT_CURVES = ("auto", "cohort", "period")
DEGREE = 5


def with_curve_terms(grid: Grid, p: Parameters, moved: bool) -> Parameters:
    """The parameters, with a further period term for each power of age.

    If ``moved``, those terms take gamma's smooth curve, and otherwise they are zero.
    """
    kappa, rest = split_curve(grid, p.gamma * moved)
    return replace(
        p,
        beta=np.vstack([p.beta, p.beta0 * curve_shapes(grid)]),
        kappa=np.vstack([p.kappa, kappa]),
        gamma=rest if moved else p.gamma,
    )


def split_curve(grid: Grid, gamma: Floats) -> tuple[Floats, Floats]:
    """Gamma's smooth curve as period indices, powers by years, and what is left of gamma.

    If ``gamma`` has a second axis, then both results end in that axis.
    """
    centre, spread = grid.cohorts.mean(), _spread(grid)
    born = (grid.cohorts - centre) / spread
    curve = polynomial.polyfit(born, gamma, min(DEGREE, (born.size - 1) // 4))
    # Taylor's series about the cohort of the middle age.
    middle = (grid.years - grid.labels.mean() - centre) / spread
    kappa = [
        polynomial.polyval(middle, polynomial.polyder(curve, j)).T / math.factorial(j)
        for j in range(DEGREE + 1)
    ]
    return np.array(kappa), gamma - polynomial.polyval(born, curve).T


def curve_shapes(grid: Grid) -> Floats:
    """The powers of age, by age, that multiply the curve's indices together with beta0."""
    younger = (grid.labels.mean() - grid.labels) / _spread(grid)
    return np.array([younger**j for j in range(DEGREE + 1)])


def _spread(grid: Grid) -> float:
    return max(float(np.ptp(grid.cohorts)) / 2, 1.0)
