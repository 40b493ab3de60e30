"""Many random tables of mortality."""

from dataclasses import dataclass

import numpy as np

from xlmort.arguments import whole_number
from xlmort.arrays import Floats
from xlmort.findings import Finding
from xlmort.limits import MOST_SIMULATED_VALUES, MOST_VALUES_ON_A_PATH, check_request
from xlmort.parallel import Chunk, map_chunks
from xlmort.projection.basis import Basis, RateSource
from xlmort.projection.checked_warnings import CheckedWarnings, alarm
from xlmort.projection.extent import Extent
from xlmort.projection.plausibility import Fault, faults
from xlmort.projection.process import BLOCK, RateProcess, surface
from xlmort.projection.query import Query
from xlmort.tables import TableMakers, summary_table

DEFAULT_HORIZON = 50
DEFAULT_PATHS = 10_000


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(RateSource):
    """Random Bases. It holds a seed, and makes the rates asked for a block of paths at a time.

    Path j is the same future in every call, whatever the number of paths and the horizon. Its
    ``warnings`` include whatever the plausibility check finds in its central path.
    """

    extent: Extent
    process: RateProcess
    paths: int
    seed: int
    name: str
    warnings: tuple[Finding, ...] = CheckedWarnings.field()

    def _faults(self) -> list[Fault]:
        extent, kept = self.extent.averages()
        return faults(extent, surface(self.process, self.extent)[kept])

    def central(self) -> Basis:
        return Basis(
            self.extent, surface(self.process, self.extent), self.name, CheckedWarnings.given(self)
        )

    def check_room(self, values: int) -> None:
        check_request(values, MOST_VALUES_ON_A_PATH, "values on each path")
        what = f"values in memory ({values:,} on each of {self.paths:,} paths)"
        check_request(values * self.paths, MOST_SIMULATED_VALUES, what)

    def answer(self, query: Query) -> Floats:
        def work(chunk: Chunk) -> tuple[Chunk, Floats]:
            return chunk, query.on(self.process, self._block(chunk.number))

        values = np.empty((0, 0))
        for chunk, block in map_chunks(work, self.paths, BLOCK, self.seed, "Simulating"):
            if chunk.number == 0:
                self.check_room(len(block))
                values = np.empty((self.paths, len(block)))
            values[chunk.start : chunk.stop] = block[:, : chunk.size].T
        return values

    def path(self, number: int) -> Basis:
        """The rates of one simulation, as a Basis.

        number: Which simulation, counting from 0.
        """
        number = whole_number(number, "the path's number", 0, self.paths - 1)
        block, lane = divmod(number, BLOCK)
        rates = surface(self.process, self.extent, self._block(block), lane)
        # A path is meant to stray, so it has the central path's warnings, and none of its own.
        name = f"{self.name}, simulated path {number}"
        return Basis(self.extent, rates, name, self.warnings, checked=True)

    def _block(self, number: int) -> Chunk:
        """A block of paths. It is always whole, so that no path depends on how many there are."""
        return Chunk(number, number * BLOCK, (number + 1) * BLOCK, self.seed)

    def _table_makers(self) -> TableMakers:
        items = {"simulation": self.name, "paths": self.paths, "seed": self.seed}
        return {"summary": lambda: summary_table(items | self.extent.describe(), self.warnings)}

    def __repr__(self) -> str:
        facts = f"{self.paths:,} paths, seed {self.seed}{alarm(self.warnings)}"
        return f"<Simulation: {self.name}; {facts}>"
