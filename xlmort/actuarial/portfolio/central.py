"""Valuing every member on the central basis, and gathering what a simulation needs of that."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from xlmort.actuarial.payments import NODES, WEIGHTS
from xlmort.actuarial.portfolio.holdings import Holdings
from xlmort.actuarial.portfolio.nodes import Nodes
from xlmort.actuarial.portfolio.stand_ins import stand_ins
from xlmort.arrays import Flags, Floats
from xlmort.parallel import Chunk, map_chunks
from xlmort.projection.basis import Basis
from xlmort.projection.query import Query
from xlmort_core.portfolio import ESCALATION, FACTOR, GUARANTEE, value_members

_CHUNK = 125_000


@dataclass(frozen=True, eq=False)
class Central:
    """The valuation of the members on the central basis.

    It holds each member's value, and for each year the payments, their present value, and that
    value times their terms.

    ``query`` gives the liability on other paths, if it was asked for.
    """

    values: Floats
    flows: Floats
    query: Query | None

    @property
    def liability(self) -> float:
        """The sum of the members' values."""
        return float(self.values.sum())

    @property
    def duration(self) -> float:
        """Macaulay's: the mean term of the payments, weighted by present value."""
        return float(self.flows[2].sum() / self.liability) if self.liability else 0.0


def value_centrally(holdings: Holdings, for_paths: bool = False) -> Central:
    """Exactly, payment by payment."""
    payments, rates, length, count = (
        holdings.payments,
        holdings.rates,
        holdings.length,
        len(holdings.members),
    )
    nodes = Nodes.of(holdings) if for_paths else None
    places = np.vstack(
        [holdings.strata, nodes.places if nodes else np.zeros((3, count), dtype=np.int64)]
    )
    frequency = 0 if payments.timing == "continuous" else payments.frequency
    fixed = (
        rates,
        holdings.gone,
        payments.curve.forces(length),
        frequency,
        payments.timing == "immediate",
    )
    values = np.empty(count)

    def work(chunk: Chunk) -> list[Floats]:
        in_chunk, sizes = slice(chunk.start, chunk.stop), nodes.sizes if nodes else (0, 0)
        totals = [
            np.zeros((3, length)),
            np.zeros((sizes[0], length + 1)),
            np.zeros((sizes[1], 4, length + 1)),
        ]
        terms = holdings.terms[:, in_chunk].copy()
        terms[GUARANTEE] = payments.guaranteed_years(terms[GUARANTEE])
        value_members(
            *fixed,
            np.array([NODES, WEIGHTS]),
            terms,
            places[:, in_chunk].copy(),
            values[in_chunk],
            totals[0],
            totals[1],
            totals[2],
        )
        return totals

    chunks = map_chunks(work, count, _CHUNK, 0, "Valuing the members")
    flows, singles, pairs = sums = next(chunks)
    for parts in chunks:
        for total, part in zip(sums, parts, strict=True):
            total += part
    if not nodes:
        return Central(values, flows, None)
    in_full = partial(_on_a_path, stand_ins(holdings, values))
    return Central(values, flows, nodes.query(holdings, singles, pairs, in_full))


def _on_a_path(holdings: Holdings, marked: Mapping[int, Flags], path: Floats) -> float:
    """Value the marked members in full on one path's rates, as ``nodes.InFull`` describes."""
    rates, wanted = holdings.basis.rates.copy(), np.zeros(holdings.basis.rates.shape, np.bool_)
    wanted[list(marked)] = list(marked.values())
    rates[wanted] = path
    # One path on which the very old never die must not stop the rest. It still comes out highest.
    least = holdings.payments.least_final_rate(holdings.terms[ESCALATION].max()) + 1e-6
    rates[..., -1] = np.maximum(rates[..., -1], least / min(holdings.terms[FACTOR].min(), 1.0))
    basis = Basis(holdings.basis.extent, rates, holdings.basis.name)
    return value_centrally(replace(holdings, basis=basis)).liability
