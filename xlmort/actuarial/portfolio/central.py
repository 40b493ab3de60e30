"""Valuing every member on the central basis, and gathering what a simulation needs of that."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np

from xlmort.actuarial.payments import NODES, WEIGHTS
from xlmort.actuarial.portfolio.holdings import Holdings
from xlmort.actuarial.portfolio.nodes import Nodes
from xlmort.actuarial.portfolio.stand_ins import stand_ins
from xlmort.actuarial.portfolio.tranches import Indexation, Tranche
from xlmort.arrays import Flags, Floats, Ints
from xlmort.data.intake.member_lists.status_words import Status
from xlmort.parallel import Chunk, map_chunks
from xlmort.projection.query import Query
from xlmort_core import portfolio as core

STATUSES = (Status.ACTIVE, Status.DEFERRED, Status.PENSIONER, Status.DEPENDANT)
_CHUNK = 125_000


@dataclass(frozen=True, eq=False)
class Central:
    """The valuation of the members on the central basis.

    It holds each member's value, and for each year the payments, their present value, and that
    value times their terms.

    ``query`` gives the liability on other paths, if it was asked for.

    ``by_tranche`` is the values as tranches by lives. ``on_death`` is what each member's benefits
    would be worth if the member were dead: the spouse's pension, and any guarantee that is left.
    ``status_flows`` has the flows of each of STATUSES, if the holdings are itemised.
    """

    values: Floats
    flows: Floats
    query: Query | None
    by_tranche: Floats
    on_death: Floats
    status_flows: Floats

    @property
    def at_risk(self) -> Floats:
        """The liability that each member's death would release."""
        return self.values - self.on_death

    @property
    def liability(self) -> float:
        """The sum of the members' values."""
        return float(self.values.sum())

    @property
    def duration(self) -> float:
        """Macaulay's: the mean term of the payments, weighted by present value."""
        return float(self.flows[2].sum() / self.liability) if self.liability else 0.0


def value_centrally(holdings: Holdings, for_paths: bool = False) -> Central:
    """Value every member exactly, payment by payment. With ``for_paths``, also make the query."""
    central, nodes, singles, pairs = gather(holdings, for_paths)
    if not nodes:
        return central
    in_full = partial(_on_a_path, stand_ins(holdings, central.values))
    return replace(central, query=nodes.query(holdings, singles, pairs, in_full))


def gather(holdings: Holdings, for_paths: bool) -> tuple[Central, Nodes | None, Floats, Floats]:
    """Value the members and, if asked, gather the weights on single nodes and on pairs of them."""
    payments, rates, length = holdings.payments, holdings.rates, holdings.length
    count = len(holdings.members)
    nodes = Nodes.of(holdings) if for_paths else None
    places = np.vstack(
        [holdings.strata, nodes.places if nodes else np.zeros((3, count), dtype=np.int64)]
    )
    fixed = (
        rates,
        holdings.gone,
        payments.curve.forces(length),
        0 if payments.timing == "continuous" else payments.frequency,
        payments.timing == "immediate",
        np.array([NODES, WEIGHTS]),
    )
    indices = [_log_indices(holdings, tranche, length) for tranche in holdings.tranches]
    # Unless results are itemised, all the flows are summed under the first status.
    statuses = holdings.statuses if holdings.itemised else np.full(count, STATUSES[0])
    by_tranche, on_death = np.zeros((2, *holdings.parts.shape))

    def work(chunk: Chunk) -> list[Floats]:
        in_chunk, sizes = slice(chunk.start, chunk.stop), nodes.sizes if nodes else (0, 0)
        flows = np.zeros((len(STATUSES), 3, length))
        weights = np.zeros((sizes[0], length + 1)), np.zeros((sizes[1], 4, length + 1))
        for i, (row, status) in product(range(len(indices)), enumerate(STATUSES)):
            held = (statuses[in_chunk] == status) & (holdings.parts[i, in_chunk] != 0)
            if not (lives := chunk.start + np.flatnonzero(held)).size:
                continue
            terms, values = _tranche_terms(holdings, i, lives), np.empty((2, lives.size))
            where = places.take(lives, axis=1)
            core.value_members(*fixed, terms, where, *indices[i], *values, flows[row], *weights)
            by_tranche[i, lives], on_death[i, lives] = values
        return [flows, *weights]

    chunks = map_chunks(work, count, _CHUNK, 0, "Valuing the members")
    flows, singles, pairs = sums = next(chunks)
    for parts in chunks:
        for total, part in zip(sums, parts, strict=True):
            total += part
    values = by_tranche.sum(axis=0)
    central = Central(values, flows.sum(axis=0), None, by_tranche, on_death.sum(axis=0), flows)
    return central, nodes, singles, pairs


def _tranche_terms(holdings: Holdings, place: int, lives: Ints) -> Floats:
    """The kernel's terms for one tranche of some lives. Its amount is revalued to its start."""
    tranche, terms = holdings.tranches[place], holdings.terms.take(lives, axis=1)
    terms[core.GUARANTEE] = holdings.payments.guaranteed_years(terms[core.GUARANTEE])
    terms[core.PENSION] *= holdings.parts[place, lives]
    if tranche.revaluation:
        terms[core.PENSION] *= holdings.revaluation(tranche, terms[core.START])
    if tranche.increase:
        terms[core.ESCALATION] = tranche.increase.rate
    return terms


def _log_indices(holdings: Holdings, tranche: Tranche, length: int) -> tuple[Floats, Floats]:
    """The kernel's indices of increases and of revaluation. One that it does not need is empty."""
    inflation, increases, revaluation = holdings.benefits.inflation, np.empty(0), np.empty(0)
    if tranche.increase and tranche.increase.index:
        increases = tranche.increase.log_index(inflation, 2 * length)
    if holdings.benefits.death_before_retirement:
        revaluation = (tranche.revaluation or Indexation(0.0)).log_index(inflation, length)
    return increases, revaluation


def _on_a_path(holdings: Holdings, marked: Mapping[int, Flags], path: Floats) -> float:
    """Value the marked members in full on one path's rates, as ``nodes.InFull`` describes."""
    rates, wanted = holdings.basis.rates.copy(), np.zeros(holdings.basis.rates.shape, np.bool_)
    wanted[list(marked)] = list(marked.values())
    rates[wanted] = path
    # One path on which the very old never die must not stop the rest. It still comes out highest.
    least = holdings.payments.least_final_rate(holdings.final_increase) + 1e-6
    rates[..., -1] = np.maximum(rates[..., -1], least / min(holdings.terms[core.FACTOR].min(), 1.0))
    return value_centrally(holdings.with_rates(rates)).liability
