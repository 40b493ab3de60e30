"""From the yearly indices of three parts to their rates, past and future."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from xlmort.arrays import Floats, Ints, freeze_arrays
from xlmort.findings import Finding
from xlmort.models.distributions.three_component.parts import PARTS, SENESCENCE
from xlmort.parallel import Chunk
from xlmort.projection.extent import LAST_AGE
from xlmort.projection.process import Cells
from xlmort.timeseries.projected import ProjectedSeries

_TABLES_AT_ONCE = 256


@dataclass(frozen=True, eq=False)
class ThreeComponentEstimate(ABC):
    """One stratum's fit, which turns a year's indices into the rates of the three parts.

    ``indices`` has a row for each year with weight, and a column for each name in ``SERIES``.
    """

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
        """The rates of senescence, for rows of indices, from an age to 120."""

    @abstractmethod
    def parameters(self, years: Ints) -> pd.DataFrame:
        """The stratum's rows of the table "parameters"."""

    def notes(self, indices: Floats) -> list[Finding]:
        """Warnings about the rates that these rows of indices give."""
        return []

    def parts(self, indices: Floats) -> Floats:
        """The rates of each part, as parts by rows of indices by ages from 0 to 120."""
        rates = np.zeros((len(PARTS), len(indices), LAST_AGE + 1))
        rates[SENESCENCE] = self.senescence(indices, 0)
        for part in range(SENESCENCE):
            rates[part, :, : self.LAST_AGES[part] + 1] = self.young(part, indices)
        return rates

    def total(self, indices: Floats, from_age: int = 0) -> Floats:
        """The sum of the parts from an age to 120, skipping any part that has ended by then."""
        rates = self.senescence(indices, from_age)
        for part in range(SENESCENCE):
            if (width := self.LAST_AGES[part] + 1 - from_age) > 0:
                rates[:, :width] += self.young(part, indices)[:, from_age:]
        return rates


@dataclass(frozen=True, eq=False)
class ThreeComponentPaths:
    """The RateProcess of these models. ``series`` holds each stratum's indices in turn."""

    estimates: Sequence[ThreeComponentEstimate]
    series: ProjectedSeries
    warnings: tuple[Finding, ...] = ()
    known_until: int = 0

    def indices(self, stratum: int, last_year: int, chunk: Chunk | None = None) -> Floats:
        """A stratum's indices from the first year on, as years by paths by series."""
        size = len(self.estimates[stratum].SERIES)
        positions = slice(stratum * size, (stratum + 1) * size)
        return self.series.paths(last_year, positions, chunk, self.known_until).transpose(0, 2, 1)

    def rates(self, stratum: int, cells: Cells, chunk: Chunk | None) -> Floats:
        """The rates in the cells, on each path of the chunk or else on the central path."""
        years, places = np.unique(cells.years, return_inverse=True)
        indices = self.indices(stratum, cells.last_year, chunk)[years - self.series.first_year]
        _, paths, size = indices.shape
        rates, batch = np.empty((places.size, paths)), max(_TABLES_AT_ONCE // paths, 1)
        for start in range(0, years.size, batch):
            in_batch = slice(*places.searchsorted([start, start + batch]))
            rows, youngest = indices[start : start + batch], int(cells.ages[in_batch].min())
            tables = self.estimates[stratum].total(rows.reshape(-1, size), youngest)
            tables = tables.reshape(len(rows), paths, -1)
            rates[in_batch] = tables[places[in_batch] - start, :, cells.ages[in_batch] - youngest]
        return rates
