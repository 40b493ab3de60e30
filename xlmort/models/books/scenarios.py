"""Many books on the same paths of their reference, which are simulated once for them all.

A book's link is its reference's plus its spread, and the spread's shocks depend on the seed alone.
The probabilities are those of ``BookPaths.rates``, but for rounding.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.errors import InputError
from xlmort.models.books.paths import BookPaths
from xlmort.models.forecasting.linear_rates import LinearRates
from xlmort.parallel import Chunk
from xlmort.projection.process import Cells
from xlmort.timeseries.process import covariance_root, normal_draws
from xlmort_core.books import book_probabilities, spread_indices


@dataclass(frozen=True, eq=False)
class StackedBook:
    """The spread of a book with one stratum, as arrays with a last axis of replicates."""

    paths: BookPaths

    @cached_property
    def series(self) -> list[Floats]:
        """The indices' history, transition, constant and root of the covariance of the shocks."""
        members = self.paths.spread.period.members
        parts = (
            (m.history, m.process.transition, m.process.constant, m.process.noise) for m in members
        )
        *plain, noise = (np.array(part) for part in zip(*parts, strict=True))
        return [np.moveaxis(part, 0, -1).copy() for part in (*plain, covariance_root(noise))]


@dataclass(frozen=True, eq=False)
class Scenarios:
    """Successive ``blocks`` of paths of a reference with one stratum, in cells at fitted ages."""

    reference: LinearRates
    cells: Cells
    blocks: Sequence[Chunk]
    _shocks: dict[tuple[int, ...], Floats] = field(default_factory=dict)

    @cached_property
    def rates(self) -> Floats:
        """The reference's rates, as cells by paths."""
        return np.hstack([self.reference.rates(0, self.cells, block) for block in self.blocks])

    @cached_property
    def _links(self) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(np.expm1(self.rates) if self.reference.link == "logit" else self.rates)

    def q(self, book: StackedBook) -> Floats:
        """A book's probabilities of dying, as cells by paths."""
        spread, cells, known = book.paths.spread, self.cells, self._links
        rows, functions = cells.years - spread.first_year, spread.functions[0]
        if rows.min() < 0:
            raise InputError(
                f"the book starts in {spread.first_year}, and has no rates for {cells.years.min()}."
            )
        chosen = np.arange(self.blocks[0].start, self.blocks[-1].stop) % len(spread.period.members)
        if spread.cohorts:
            until, stream = cells.last_year - spread.first_age, spread.stream + 1
            drawn = [spread.cohorts[0].paths(until, slice(1), b, stream)[:, 0] for b in self.blocks]
            known = known + np.hstack(drawn)[rows + len(functions.static) - 1 - cells.ages]
        q = np.empty_like(known)
        book_probabilities(
            spread.link == "logit",
            known,
            functions.static.take(cells.ages, axis=0),
            functions.loadings.take(cells.ages, axis=1),
            self._indices(book, chosen) if book.paths.moves else np.empty((0, 0, chosen.size)),
            rows,
            chosen,
            q,
        )
        return q

    def _indices(self, book: StackedBook, chosen: Ints) -> Floats:
        """The spread's indices from its first year on, as years by terms by paths."""
        history, transition, constant, root = (part.take(chosen, axis=-1) for part in book.series)
        spread, (past, terms, paths) = book.paths.spread, history.shape
        steps = max(self.cells.last_year - spread.first_year + 1 - past, 0)
        if (key := (spread.stream, steps, terms)) not in self._shocks:
            self._shocks[key] = np.dstack(
                [
                    normal_draws(block.generator(spread.stream), (steps + 1, terms, block.size))
                    for block in self.blocks
                ]
            )
        indices = np.empty((past + steps, terms, paths))
        indices[:past] = history
        spread_indices(transition, constant, root, self._shocks[key], indices[past - 1 :])
        return indices
