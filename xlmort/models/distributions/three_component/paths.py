"""From the yearly indices of three parts to their rates, past and future."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from xlmort.arrays import Floats, Ints, freeze_arrays
from xlmort.findings import Finding
from xlmort.models.distributions.three_component.starts import PARTS, SENESCENCE
from xlmort.parallel import Chunk
from xlmort.projection.extent import LAST_AGE
from xlmort.projection.process import Cells
from xlmort.timeseries.projected import ProjectedSeries

_TABLES_AT_ONCE = 256


@dataclass(frozen=True, eq=False)
class ThreeComponentEstimate(ABC):
    """One stratum's fit. ``indices`` is years with weight by series."""

    SERIES: ClassVar[tuple[str, ...]]
    # Where childhood and the hump end.
    LAST_AGES: ClassVar[tuple[int, ...]]

    indices: Floats
    parameter_count: int
    converged: bool

    def __post_init__(self) -> None:
        freeze_arrays(self)

    @abstractmethod
    def young(self, part: int, indices: Floats) -> Floats:
        """The rates of childhood or the hump, for rows of indices, from age 0 to its last."""

    @abstractmethod
    def senescence(self, indices: Floats, from_age: int) -> Floats:
        """Its rates, for rows of indices, from an age to 120."""

    @abstractmethod
    def parameters(self, years: Ints) -> pd.DataFrame:
        """The table of that name."""

    def notes(self, indices: Floats) -> list[Finding]:
        """What to know about the rates of these rows of indices."""
        return []

    def parts(self, indices: Floats) -> Floats:
        """Parts by rows by all ages."""
        rates = np.zeros((len(PARTS), len(indices), LAST_AGE + 1))
        rates[SENESCENCE] = self.senescence(indices, 0)
        for part in range(SENESCENCE):
            rates[part, :, : self.LAST_AGES[part] + 1] = self.young(part, indices)
        return rates

    def total(self, indices: Floats, from_age: int = 0) -> Floats:
        """Their sum from an age on, without the work of any part that has ended."""
        rates = self.senescence(indices, from_age)
        for part in range(SENESCENCE):
            if (width := self.LAST_AGES[part] + 1 - from_age) > 0:
                rates[:, :width] += self.young(part, indices)[:, from_age:]
        return rates


@dataclass(frozen=True, eq=False)
class ThreeComponentPaths:
    """A RateProcess. ``series`` holds each stratum's indices in turn."""

    estimates: Sequence[ThreeComponentEstimate]
    series: ProjectedSeries
    warnings: tuple[Finding, ...] = ()
    known_until: int = 0

    def indices(self, stratum: int, last_year: int, chunk: Chunk | None = None) -> Floats:
        """From the first year to at least the last: years by paths by series."""
        size = len(self.estimates[stratum].SERIES)
        own = slice(stratum * size, (stratum + 1) * size)
        return self.series.paths(last_year, own, chunk, self.known_until).transpose(0, 2, 1)

    def rates(self, stratum: int, cells: Cells, chunk: Chunk | None) -> Floats:
        """See RateProcess."""
        years, places = np.unique(cells.years, return_inverse=True)
        indices = self.indices(stratum, cells.last_year, chunk)[years - self.series.first_year]
        _, paths, size = indices.shape
        rates, batch = np.empty((places.size, paths)), max(_TABLES_AT_ONCE // paths, 1)
        for start in range(0, years.size, batch):
            own = slice(*places.searchsorted([start, start + batch]))
            rows, youngest = indices[start : start + batch], int(cells.ages[own].min())
            tables = self.estimates[stratum].total(rows.reshape(-1, size), youngest)
            tables = tables.reshape(len(rows), paths, -1)
            rates[own] = tables[places[own] - start, :, cells.ages[own] - youngest]
        return rates
