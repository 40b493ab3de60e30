"""A calculation on some cells of some strata, which can run on any block of paths."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlmort.arrays import Flags, Floats, Ints
from xlmort.parallel import Chunk
from xlmort.projection.extent import Extent
from xlmort.projection.process import Cells, RateProcess

# For each stratum: its rates, cells by paths, and the row in them of each year and age.
Blocks = Mapping[int, tuple[Floats, Ints]]


@dataclass(frozen=True, eq=False)
class Query:
    """A calculation, with the cells whose rates it needs.

    ``wanted`` marks each stratum's cells, years by ages. ``compute`` gives values by paths.

    One-year VaR sends its query to other processes, so there ``compute`` must be no closure.
    """

    extent: Extent
    wanted: Mapping[int, Flags]
    compute: Callable[[Blocks], Floats]

    def on(self, process: RateProcess, chunk: Chunk | None) -> Floats:
        """The values for a process's block of paths, or with no chunk for its central one."""
        return self.compute(
            {i: (process.rates(i, cells, chunk), rows) for i, (cells, rows) in self._places.items()}
        )

    @cached_property
    def _places(self) -> dict[int, tuple[Cells, Ints]]:
        first_year = self.extent.first_year
        return {
            stratum: (Cells.marked(wanted, first_year), np.cumsum(wanted).reshape(wanted.shape) - 1)
            for stratum, wanted in self.wanted.items()
        }
