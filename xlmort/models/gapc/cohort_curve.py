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
from numpy.polynomial import Polynomial

from xlmort.models.gapc.grid import Grid, Parameters

COHORT_CURVES = ("auto", "cohort", "period")
DEGREE = 5


def with_curve_terms(grid: Grid, p: Parameters, moved: bool) -> Parameters:
    """The parameters, with a further period term for each power of age.

    If ``moved``, those terms take gamma's smooth curve, and otherwise they are zero.
    """
    centre, spread = grid.cohorts.mean(), max(np.ptp(grid.cohorts) / 2, 1.0)
    born, middle = (grid.cohorts - centre) / spread, grid.labels.mean()
    degree = min(DEGREE, (born.size - 1) // 4)
    curve = Polynomial(np.polynomial.polynomial.polyfit(born, p.gamma * moved, degree))
    powers = range(DEGREE + 1)
    # Taylor's series about the cohort of the middle age.
    kappa = [
        curve.deriv(j)((grid.years - middle - centre) / spread) / math.factorial(j) for j in powers
    ]
    beta = [p.beta0 * ((middle - grid.labels) / spread) ** j for j in powers]
    return replace(
        p,
        beta=np.vstack([p.beta, beta]),
        kappa=np.vstack([p.kappa, kappa]),
        gamma=p.gamma - curve(born),
    )
