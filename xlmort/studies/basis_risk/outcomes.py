"""The index and the book's liability on each path, under the three sources of risk."""

from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np

from xlmort.arguments import whole_number
from xlmort.arrays import Floats
from xlmort.models.books.fitted import BookFit
from xlmort.models.books.paths import BookPaths, with_reference
from xlmort.parallel import Chunk, map_chunks
from xlmort.projection.process import BLOCK
from xlmort.studies.basis_risk.hedge import Hedge

# Each includes those before it: process risk, parameter uncertainty and sampling risk.
RISKS = PROCESS, PARAMETER, SAMPLING = "process", "+ parameter", "+ sampling"
MOST_PATHS = 200_000
# Below this dispersion the deaths were smoothed or ungrouped, and their residuals hide the chance.
SMOOTHED = 0.5
_PATHS_A_REFIT = 20
_SAMPLING_STREAM = 2**31 + 8


@dataclass(frozen=True)
class Draws:
    """How many paths, which take the bootstrap's replicates in turn."""

    paths: int
    replicates: int
    seed: int

    @classmethod
    def from_options(cls, paths: Any, replicates: Any, seed: Any) -> "Draws":
        """From the user's arguments."""
        count = whole_number(paths, "paths", 200, MOST_PATHS)
        if replicates is None:
            replicates = count // _PATHS_A_REFIT
        most = min(count, 50_000)
        return cls(
            count, whole_number(replicates, "replicates", 10, most), whole_number(seed, "seed", 0)
        )


@dataclass(frozen=True, eq=False)
class Outcome:
    """``liabilities`` is risks by paths. ``future`` has the parameters' uncertainty."""

    fit: BookFit
    future: BookPaths
    index: Floats
    liabilities: Floats
    failed: int

    @property
    def replicates(self) -> int:
        """Those that did not fail."""
        return len(self.future.period.members)


def whole_block(chunk: Chunk) -> Chunk:
    """So that the last paths do not depend on how many there are."""
    return Chunk(chunk.number, chunk.start, chunk.start + BLOCK, chunk.seed)


def simulate(fit: BookFit, hedge: Hedge, draws: Draws, executor: Executor | None = None) -> Outcome:
    """All three risks share the reference's paths, and each path is reduced to its values."""
    method = "parametric" if fit.dispersion < SMOOTHED else "residual"
    bootstrap = fit.bootstrap(draws.replicates, draws.seed, method, executor)
    fixed, uncertain, exposed = fit.future("fitted"), bootstrap.future("fitted"), hedge.exposed(fit)
    assert isinstance(uncertain, BookPaths)

    def work(chunk: Chunk) -> Floats:
        block = whole_block(chunk)
        processes = with_reference([fixed, uncertain], int(hedge.years[-1]), block)
        q = [hedge.q(process, block) for process in processes]
        q.append(hedge.sampled(q[-1], exposed, block.generator(_SAMPLING_STREAM)))
        return hedge.value(np.stack(q, axis=1))[:, : chunk.size]

    values = np.hstack(list(map_chunks(work, draws.paths, BLOCK, draws.seed, "Simulating")))
    failed = draws.replicates - len(uncertain.period.members)
    return Outcome(fit, uncertain, values[0], values[1:], failed)
