"""The index and the book's liability on each path, under the three sources of risk."""

from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from xlmort.arguments import whole_number
from xlmort.arrays import Floats
from xlmort.models.books.fitted import BookFit
from xlmort.models.books.paths import BookPaths
from xlmort.models.books.scenarios import Scenarios, StackedBook
from xlmort.models.bootstrap import draw_replicates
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
# Paths are worked on in batches of whole blocks, and the first few batches are kept between books.
_BATCH = 8 * BLOCK
_BATCHES_KEPT = 8


@dataclass(frozen=True)
class Draws:
    """The numbers of paths and of bootstrap replicates, and the seed.

    The paths take the replicates in turn.
    """

    paths: int
    replicates: int
    seed: int

    @classmethod
    def from_options(cls, paths: Any, replicates: Any, seed: Any) -> "Draws":
        """Check the user's arguments. By default there is a replicate for each 20 paths."""
        count = whole_number(paths, "paths", 200, MOST_PATHS)
        if replicates is None:
            replicates = count // _PATHS_A_REFIT
        most = min(count, 50_000)
        return cls(
            count, whole_number(replicates, "replicates", 10, most), whole_number(seed, "seed", 0)
        )


@dataclass(frozen=True, eq=False)
class Outcome:
    """One model's simulated index and liabilities.

    ``liabilities`` is sources of risk by paths. ``future`` includes the uncertainty of the
    parameters, and ``failed`` counts the bootstrap's refits that failed.
    """

    fit: BookFit
    future: BookPaths
    index: Floats
    liabilities: Floats
    failed: int

    @property
    def replicates(self) -> int:
        """The number of bootstrap refits that succeeded."""
        return len(self.future.period.members)


def whole_block(chunk: Chunk) -> Chunk:
    """The chunk extended to a whole block, so that no path depends on how many are asked for."""
    return Chunk(chunk.number, chunk.start, chunk.start + BLOCK, chunk.seed)


@dataclass(frozen=True, eq=False)
class IndexPaths:
    """The simulated index, which is the same for every book over the reference of ``fit``."""

    fit: BookFit
    hedge: Hedge
    _kept: dict[Chunk, tuple[Scenarios, Floats]] = field(default_factory=dict)

    def batch(self, chunk: Chunk) -> tuple[Scenarios, Floats]:
        """The reference on the whole blocks that cover a batch, and the index on each path."""
        if chunk in self._kept:
            return self._kept[chunk]
        starts = range(chunk.start, chunk.stop, BLOCK)
        blocks = [Chunk(start // BLOCK, start, start + BLOCK, chunk.seed) for start in starts]
        scenarios = Scenarios(self.fit.future("fitted").reference, self.hedge.cells, blocks)
        batch = scenarios, self.hedge.value(-np.expm1(-scenarios.rates))
        if chunk.number < _BATCHES_KEPT:
            self._kept[chunk] = batch
        return batch


def simulate(
    fit: BookFit,
    hedge: Hedge,
    draws: Draws,
    executor: Executor | None = None,
    index: IndexPaths | None = None,
) -> Outcome:
    """Simulate the hedge under one model, with the ``index`` of its reference if there is one yet.

    The three sources of risk share the reference's paths, and only each path's values are kept.
    """
    method = "parametric" if fit.dispersion < SMOOTHED else "residual"
    # These are the replicates of fit.bootstrap, without its table of parameters and its checks.
    replicates = draw_replicates(
        fit.model,
        fit.diagnostics,
        fit.residual_pools(),
        fit.forecaster,
        draws.replicates,
        draws.seed,
        method,
        executor,
    )
    fixed, uncertain = fit.future("fitted"), fit.forecaster.replicated(replicates, "fitted")
    exposed, books = hedge.exposed(fit), (StackedBook(fixed), StackedBook(uncertain))
    shared = index or IndexPaths(fit, hedge)

    def work(chunk: Chunk) -> Floats:
        scenarios, index_values = shared.batch(chunk)
        q = [scenarios.q(book) for book in books]
        randoms = [block.generator(_SAMPLING_STREAM) for block in scenarios.blocks]
        liabilities = map(hedge.value, (*q, hedge.sampled(q[-1], exposed, randoms)))
        return np.array([index_values, *liabilities])[:, : chunk.size]

    values = np.hstack(list(map_chunks(work, draws.paths, _BATCH, draws.seed, "Simulating")))
    return Outcome(fit, uncertain, values[0], values[1:], draws.replicates - len(replicates))
