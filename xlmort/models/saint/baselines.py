"""The baselines of the frailty trend: log F(t, x) = theta(t) . design(x).

The first two terms of the design are a level and a slope in age.
"""

import numpy as np

from xlmort.arrays import Floats, Ints, inclusive
from xlmort.findings import Finding, note
from xlmort.projection.extent import LAST_AGE

PIVOT = 75
TERMS = ("alpha", "beta", "kappa")
LEE_CARTER = "lee-carter"
BASELINES = {
    "saint": "alpha + beta (x - 75) + kappa min(x - 75, 0)",
    "gompertz": "alpha + beta (x - 75)",
    "log-quadratic": "alpha + beta (x - 75) + kappa (x - 75)^2",
    LEE_CARTER: "alpha(x) + beta(x) kappa(t), with mean beta = 1 and sum kappa = 0",
}


def term_names(baseline: str) -> tuple[str | None, ...]:
    """The names of theta's elements. Lee-Carter's second is always 1, and has none."""
    if baseline == LEE_CARTER:
        return "kappa", None
    return TERMS[:2] if baseline == "gompertz" else TERMS


def usable_baseline(baseline: str, ages: Ints) -> tuple[str, list[Finding]]:
    """The baseline that these ages can support, with a note if it is not the one asked for.

    SAINT's second slope needs five ages on each side of 75. Without them it becomes Gompertz.
    """
    if baseline == "saint" and not ages[0] <= PIVOT - 5 <= PIVOT + 5 <= ages[-1]:
        warning = note(
            f"Ages {ages[0]}-{ages[-1]} do not reach five years to both sides of {PIVOT}, so the "
            "baseline has one slope, not two."
        )
        return "gompertz", [warning]
    return baseline, []


def design_matrix(baseline: str, first_age: int) -> Floats:
    """The design, as terms by ages from ``first_age`` to 120.

    A Lee-Carter baseline later replaces it with one that is estimated.
    """
    u = (inclusive(first_age, LAST_AGE) - PIVOT).astype(np.float64)
    third = {"saint": [np.minimum(u, 0)], "log-quadratic": [u**2]}.get(baseline, [])
    return np.array([np.ones_like(u), u, *third])
