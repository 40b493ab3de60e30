"""From age bands to single ages, and on to the oldest (Villegas, 2015, section 2.3.3)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.models.window import Window

# A ratio whose log is this small has all but vanished.
_VANISHED = 0.01
_SLOPE_AGES = 5


def quadratic(before: Floats, start: Floats, end: Floats | float, steps: int, j: Floats) -> Floats:
    """A + B j + C j (j + 1), through ``before`` at j = -1, ``start`` at 0 and ``end`` at ``steps``.

    >>> quadratic(np.array(1.0), np.array(2.0), 17.0, 3, np.array([-1, 0, 1, 3])).tolist()
    [1.0, 2.0, 5.0, 17.0]
    """
    slope = start - before
    return start + slope * j + (end - start - steps * slope) * (j * (j + 1) / (steps * (steps + 1)))


@dataclass(frozen=True, eq=False)
class Bands:
    """Each band's first age and its width."""

    ages: Ints
    widths: Ints

    @classmethod
    def of(cls, window: Window) -> "Bands":
        """The bands of a window. A single age is a band of width one."""
        return cls(window.ages, window.data.widths.astype(np.int64))

    @property
    def last_age(self) -> int:
        """The oldest age in any band."""
        return int(self.ages[-1] + self.widths[-1] - 1)

    @cached_property
    def middles(self) -> Floats:
        """The age that each band's rate stands for."""
        return self.ages + (self.widths - 1) / 2

    @property
    def starts(self) -> Ints:
        """The place of each band's first age among the single ages."""
        return self.ages - self.ages[0]

    def line(self, ages: Floats | Ints) -> Floats:
        """Ages by bands: the weights of a line through the middles, continued at each end."""
        weights, rows = np.zeros((ages.size, self.ages.size)), np.arange(ages.size)
        # Infant mortality says nothing of the ages after it.
        first = int(self.ages[0] == 0 and self.widths[0] == 1 and self.ages.size > 2)
        left = np.clip(self.middles.searchsorted(ages) - 1, first, self.ages.size - 2)
        left[ages < first] = 0
        share = (ages - self.middles[left]) / np.diff(self.middles)[left]
        weights[rows, left], weights[rows, left + 1] = 1 - share, share
        return weights

    def spread(self, stepped: Floats, axis: int) -> Floats:
        """Values by single age that are level within each band, redrawn along that line."""
        line = self.line(np.arange(self.ages[0], self.last_age + 1))
        drawn = np.tensordot(line, stepped.take(self.starts, axis), (1, axis))
        return np.ascontiguousarray(np.moveaxis(drawn, 0, axis))

    def means(self, values: Floats) -> Floats:
        """Each band's mean, of values whose last axis is the single ages."""
        return np.add.reduceat(values, self.starts, axis=-1) / self.widths

    @property
    def knot(self) -> int:
        """The last age at which a ratio is read from the line."""
        return int(np.ceil(self.middles[-1]))

    def top_lines(self) -> Floats:
        """The weights that give a log ratio one age below the knot, and at it.

        The slope is taken over five ages, as that between two single ones is mostly noise.
        """
        span = max(min(_SLOPE_AGES, self.knot - self.middles[0]), 1)
        low, top = self.line(np.array([self.knot - span, self.knot]))
        return np.array([top - (top - low) / span, top])


def fading(before: Floats, start: Floats, steps: int, rows: Ints, past: Ints) -> Floats:
    """Log ratios some ages ``past`` the knot, which are all but gone after ``steps``.

    ``before`` and ``start`` are those below the knot and at it, with ``rows`` giving each cell's.
    Their size follows a quadratic in logs. Where that would not fall steadily, or the ratio is too
    near 1 to have a log size, it falls in a straight line instead.
    """
    low, high = (np.log(np.maximum(np.abs(log_ratio), _VANISHED)) for log_ratio in (before, start))
    end, slope, j = float(np.log(_VANISHED)), high - low, past[:, None].astype(np.float64)
    bend = 2 * (end - high - steps * slope) / (steps * (steps + 1))
    steady = (slope + bend <= 0) & (slope + steps * bend <= 0)
    usable = steady & (before * start > 0) & (np.minimum(low, high) > end)
    fall = quadratic(np.where(usable, -slope, 0.0)[rows], np.zeros(1), (end - high)[rows], steps, j)
    return start[rows] * np.where(usable[rows], np.exp(fall), 1 - j / (steps + 1))
