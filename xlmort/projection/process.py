"""How a model hands its future to a Basis or a Simulation."""

from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from xlmort.arrays import Flags, Floats, Ints
from xlmort.findings import Finding
from xlmort.parallel import Chunk
from xlmort.projection.extent import Extent
from xlmort.types import Ages, Years

# Paths per chunk. It is part of what a seed means: changing it changes every simulated path.
BLOCK = 256


@dataclass(frozen=True, eq=False)
class Cells:
    """Age-by-year squares, sorted by year and then by age. Ages count from the table's first."""

    years: Ints
    ages: Ints

    @classmethod
    def marked(cls, wanted: Flags, first_year: int) -> "Cells":
        """The cells marked in a grid of years by ages."""
        years, ages = (axis.astype(np.int64) for axis in np.nonzero(wanted))
        return cls(years + first_year, ages)

    @classmethod
    def grid(cls, years: Years | None, ages: Ages | None) -> "Cells":
        """Each of the ages in each of the years."""
        years, ages = (np.asarray(axis, dtype=np.int64) for axis in (years, ages))
        return cls(years.repeat(ages.size), np.tile(ages, years.size))

    @property
    def last_year(self) -> int:
        """The latest year of any cell."""
        return int(self.years[-1]) if self.years.size else 0

    def until(self, year: int) -> slice:
        """The cells up to and including a year."""
        return slice(int(self.years.searchsorted(year, side="right")))


class RateProcess(Protocol):
    """Fitted rates and their random future, from a table's first age to 120."""

    @property
    def warnings(self) -> tuple[Finding, ...]:
        """What the user should know about this forecast, beyond the fit's own warnings."""

    def rates(self, stratum: int, cells: Cells, chunk: Chunk | None) -> Floats:
        """A new array of cells by the chunk's paths, or for no chunk by the one central path.

        A path must depend on the chunk alone, not on the stratum or the cells asked for.
        """


@runtime_checkable
class NormalProcess(Protocol):
    """A RateProcess in which a function of each rate is normal, so quantiles need no simulation."""

    def at_quantile(self, probability: float) -> RateProcess:
        """The process whose central path has every rate at that point of its distribution."""


def blended(process: RateProcess, weights: Floats) -> RateProcess | None:
    """A process whose strata are blends of another's, if that one has a method ``blended``.

    ``weights`` is blends by strata, and each row sums to 1 over strata of one sex. On every path, a
    blend's log rates are that weighted mean of the strata's. It is quick where many groups share
    one random future.
    """
    blend = getattr(process, "blended", None)
    return blend(weights) if blend else None


def surface(
    process: RateProcess, extent: Extent, chunk: Chunk | None = None, path: int = 0
) -> Floats:
    """One path of a process in full, strata by years by ages: the central one by default."""
    cells = Cells.marked(np.ones(extent.shape, dtype=np.bool_), extent.first_year)
    rates = np.empty((len(extent.strata), *extent.shape))
    for stratum, grid in enumerate(rates):
        block = process.rates(stratum, cells, chunk)
        grid[cells.years - extent.first_year, cells.ages] = block[:, path]
    return rates
