"""One life's course through a table, from any age on any day, and its chance of surviving."""

import math
from dataclasses import dataclass

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.projection.extent import Extent
from xlmort_core.lifetimes import survival_on_paths

WITHIN_YEAR = ("constant force", "uniform deaths")
# Stands in for the infinite force where q = 1, so that no time at all gives a chance of 1.
CERTAIN_DEATH = 1e4


@dataclass(frozen=True, eq=False)
class Course:
    """The stretches between birthdays and new years. The last, from age 120, never ends.

    Each has its start in years from now, its cell, and the part of its year of age that is gone.
    """

    starts: Floats
    years: Ints
    ages: Ints
    gone: Floats

    @classmethod
    def through(cls, extent: Extent, age: float, year: float, year_step: int) -> "Course":
        """Age and year are positions in the table, with their fractions."""
        last = extent.ages.size - 1
        starts: Floats = np.arange(math.floor(age) + 1, last + 1, dtype=np.float64) - age
        if year_step and year % 1 != age % 1 and starts.size:
            starts = np.union1d(starts, np.arange(1 - year % 1, starts[-1]))
        starts = np.append(0.0, starts)
        # A little way in, so that rounding cannot put a stretch in the cell before its own.
        inside = starts + np.minimum(np.diff(starts, append=np.inf) / 2, 1e-9)
        years = np.minimum(np.floor(year + year_step * inside), extent.years.size - 1)
        ages = np.minimum(np.floor(age + inside), last)
        return cls(
            starts,
            years.astype(np.int64),
            ages.astype(np.int64),
            np.maximum(age + starts - ages, 0),
        )

    def survival(self, rates: Floats, times: Floats, uniform: bool) -> Floats:
        """The chance of living to each time, by path. ``rates`` is its stretches by paths."""
        mu = np.ascontiguousarray(np.minimum(rates, CERTAIN_DEATH))
        at = np.maximum(self.starts.searchsorted(times, side="right") - 1, 0)
        if not uniform:
            chances = np.empty((at.size, mu.shape[1]))
            survival_on_paths(mu, self.starts, at, np.array(times, dtype=np.float64), chances)
            return chances
        whole = self._with_uniform_deaths(mu, np.arange(self.starts.size - 1), np.diff(self.starts))
        reached = np.cumprod(np.vstack([np.ones_like(mu[:1]), whole]), axis=0)
        return reached[at] * self._with_uniform_deaths(mu, at, times - self.starts[at])

    def _with_uniform_deaths(self, rates: Floats, at: Ints, elapsed: Floats) -> Floats:
        """The chance of surviving for so long from the start of each of the stretches ``at``."""
        mu = rates[at]
        q, gone = -np.expm1(-mu), self.gone[at, None] % 1
        years, part = np.divmod(gone + elapsed[:, None], 1)
        return np.exp(-mu * years) * (1 - part * q) / (1 - gone * q)
