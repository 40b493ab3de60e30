"""Cubic B-splines along ages or years, and the shapes that their coefficients can be held to."""

from dataclasses import dataclass

import numpy as np

from xlmort.arrays import Floats


@dataclass(frozen=True)
class Axis:
    """Cubic B-splines on equal segments from ``first`` to ``last``, widened by 1% at each end."""

    first: float
    last: float
    segments: int

    @property
    def size(self) -> int:
        """The number of coefficients."""
        return self.segments + 3

    @property
    def step(self) -> float:
        """The length of a segment."""
        return 1.02 * (self.last - self.first) / self.segments

    @property
    def centres(self) -> Floats:
        """Where each B-spline peaks. A straight line's coefficients are its values there."""
        return (
            self.first - 0.01 * (self.last - self.first) + self.step * np.arange(-1, self.size - 1)
        )

    def design(self, points: Floats) -> Floats:
        """The value of each B-spline at each point, as rows that sum to 1 within the span.

        >>> (6 * Axis(0, 100, 2).design(np.array([50.0]))).round(9)
        array([[0., 1., 4., 1., 0.]])
        """
        away = np.abs(np.asarray(points)[:, None] - self.centres) / self.step
        return (np.maximum(2 - away, 0) ** 3 - 4 * np.maximum(1 - away, 0) ** 3) / 6


@dataclass(frozen=True)
class Shape:
    """A shape that a curve is held to between ``first`` and ``last``, such as rising or concave.

    The penalty is ``weight`` times the squared amount by which sign * (D a) is under ``margin``,
    where a is the coefficients and D takes differences of ``order``. An order and sign of (1, 1) is
    rising, (1, -1) falling, and (2, -1) concave.
    """

    order: int
    sign: int
    margin: float = 0.0
    weight: float = 1e6
    first: float = -np.inf
    last: float = np.inf

    def rules(self, axis: Axis) -> Floats:
        """The rows of sign * D that bear on the curve between its first and last points."""
        rows = self.sign * differences(axis.size, self.order)
        middles, reach = (
            np.abs(rows) @ axis.centres / 2**self.order,
            (2 - self.order / 2) * axis.step,
        )
        return rows[(middles + reach > self.first) & (middles - reach < self.last)]


def differences(size: int, order: int) -> Floats:
    """D, such that D a holds the differences of a."""
    return np.diff(np.eye(size), order, axis=0)
