"""The spread's regressors r(x), as terms by ages."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from xlmort.arguments import whole_numbers
from xlmort.arrays import Floats, Ints
from xlmort.errors import InputError
from xlmort.names import choose
from xlmort.projection.extent import LAST_AGE

REGRESSORS = ("piecewise", "quadratic")
DEFAULT_KNOTS = (20, 40, 60, 80, 100, 120)


@dataclass(frozen=True)
class Regressors:
    """The shape of the spread in age.

    It is piecewise linear between ``knots``, or with no knots it is a quadratic.
    """

    knots: tuple[int, ...] | None

    @classmethod
    def from_options(cls, kind: str, knots: Any) -> "Regressors":
        """Check the options regressors and knots."""
        if choose(kind, REGRESSORS, "regressors") == "quadratic":
            if knots is not None:
                raise InputError("knots apply to regressors='piecewise', not to 'quadratic'.")
            return cls(None)
        ages = whole_numbers(DEFAULT_KNOTS if knots is None else knots, "knots").ravel()
        if ages.size < 2 or (np.diff(ages) <= 0).any() or ages[0] < 0 or ages[-1] > LAST_AGE:
            raise InputError(
                f"knots must be two or more rising ages up to {LAST_AGE}, not {knots}."
            )
        return cls(tuple(ages.tolist()))

    def matrix(self, ages: Ints, observed: Ints) -> Floats:
        """The regressors at ``ages``, for a population with exposure at the ``observed`` ages."""
        if self.knots is None:
            # A parabola is not to be trusted beyond its data, so it is held level there.
            u = np.clip(ages, observed[0], observed[-1]) - 60.0
            return np.array([np.ones_like(u), u / 40, (u**2 - 1640 / 3) / 1000])
        knots = np.array(self.knots, dtype=np.float64)[:, None]
        if observed[0] >= knots[-1, 0]:
            raise InputError(
                f"the last knot must be above age {observed[0]}, where the data start."
            )
        return np.clip((knots[1:] - ages) / np.diff(knots, axis=0), 0.0, 1.0)

    def __str__(self) -> str:
        if self.knots is None:
            return "level, slope and curvature"
        return f"piecewise linear, knots at {', '.join(map(str, self.knots))}"
