"""Valuing every member on the central basis, and gathering what a simulation needs of that."""

import hashlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from xlmort.actuarial.payments import NODES, WEIGHTS
from xlmort.actuarial.portfolio.alike import Alike
from xlmort.actuarial.portfolio.holdings import Holdings
from xlmort.actuarial.portfolio.nodes import Nodes
from xlmort.actuarial.portfolio.stand_ins import stand_ins
from xlmort.arrays import Flags, Floats, Ints, freeze_arrays
from xlmort.data.intake.member_lists.status_words import Status
from xlmort.parallel import Chunk, map_chunks
from xlmort.projection.query import Query
from xlmort_core import portfolio as core

STATUSES = (Status.ACTIVE, Status.DEFERRED, Status.PENSIONER, Status.DEPENDANT)
# Fewer members than this are valued in less time than it takes to recognise them.
FEWEST_REMEMBERED = 500
# Each chunk has weights of its own to clear and to add up, so those chunks are larger.
_CHUNK, _CHUNK_WITH_WEIGHTS = 4_000, 32_000


@dataclass(frozen=True, eq=False)
class Central:
    """The valuation of the members on the central basis.

    It holds each member's value, and for each year the payments, their present value, and that
    value times their terms.

    ``query`` gives the liability on other paths, if it was asked for.

    ``on_death`` is what each member's benefits would be worth if the member were dead: the spouse's
    pension, and any guarantee that is left. ``status_flows`` has the flows of each of STATUSES, if
    the holdings are itemised.
    """

    values: Floats
    flows: Floats
    query: Query | None
    on_death: Floats
    status_flows: Floats

    def __post_init__(self) -> None:
        freeze_arrays(self)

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


Gathered = tuple[Central, Nodes | None, Floats, Floats]
_remembered: ContextVar[dict[bytes, Gathered] | None] = ContextVar("remembered", default=None)


def value_centrally(holdings: Holdings, for_paths: bool = False) -> Central:
    """Value every member exactly, payment by payment. With ``for_paths``, also make the query."""
    central, nodes, singles, pairs = gather(holdings, for_paths)
    if not nodes:
        return central
    in_full = partial(_on_a_path, stand_ins(holdings, central.values))
    return replace(central, query=nodes.query(holdings, singles, pairs, in_full))


def gather(holdings: Holdings, for_paths: bool) -> Gathered:
    """Value the members and, if asked, gather the weights on single nodes and on pairs of them."""
    payments, length, count = holdings.payments, holdings.length, len(holdings.members)
    fixed = (
        holdings.rates,
        holdings.gone,
        payments.curve.forces(length),
        0 if payments.timing == "continuous" else payments.frequency,
        payments.timing == "immediate",
        np.array([NODES, WEIGHTS]),
    )
    tranches, increases, revaluation = _tranche_terms(holdings, length)
    # Unless results are itemised, all the flows are summed under the first status.
    statuses = holdings.statuses if holdings.itemised else np.full(count, STATUSES[0])
    lives = holdings.terms, holdings.strata, statuses, tranches
    remembered = _remembered.get() if count >= FEWEST_REMEMBERED else None
    key = b"" if remembered is None else _digest(*fixed, *lives, increases, revaluation)
    if remembered and (earlier := remembered.get(key)) and (earlier[1] or not for_paths):
        return earlier if for_paths else (earlier[0], None, *earlier[2:])

    nodes = Nodes.of(holdings) if for_paths else None
    places = np.vstack(
        [holdings.strata, nodes.places if nodes else np.zeros((3, count), dtype=np.int64)]
    )
    alike = Alike.among(holdings.terms, places, statuses, tranches)
    values, on_death = np.empty((2, alike.first.size))

    def work(chunk: Chunk) -> list[Floats]:
        sizes = nodes.sizes if nodes else (0, 0)
        flows = np.zeros((len(STATUSES), 3, length))
        weights = np.zeros((sizes[0], length + 1)), np.zeros((sizes[1], 4, length + 1))
        in_chunk = statuses[alike.first[chunk.start : chunk.stop]]
        for status, status_flows in zip(STATUSES, flows, strict=True):
            sets = chunk.start + np.flatnonzero(in_chunk == status)
            first = alike.first[sets]
            terms, (living, dead) = holdings.terms.take(first, axis=1), np.empty((2, first.size))
            terms[core.PENSION] = alike.pensions[sets]
            terms[core.GUARANTEE] = payments.guaranteed_years(terms[core.GUARANTEE])
            members = terms, places.take(first, axis=1), tranches[first], increases, revaluation
            core.value_members(*fixed, *members, living, dead, status_flows, *weights)
            values[sets], on_death[sets] = living, dead
        return [flows, *weights]

    size = _CHUNK_WITH_WEIGHTS if nodes else _CHUNK
    chunks = map_chunks(work, values.size, size, 0, "Valuing the members")
    flows, singles, pairs = sums = next(chunks)
    for parts in chunks:
        for total, part in zip(sums, parts, strict=True):
            total += part
    central = Central(alike.shared(values), flows.sum(axis=0), None, alike.shared(on_death), flows)
    if remembered is not None:
        remembered[key] = central, nodes, singles, pairs
    return central, nodes, singles, pairs


@contextmanager
def remembering_valuations() -> Iterator[None]:
    """Within this block, value the same members on the same rates and terms only once.

    A study's capital, sensitivities and risk margin all start from one central valuation. Nothing
    is kept after the block, since the members are personal data.
    """
    token = _remembered.set({})
    try:
        yield
    finally:
        _remembered.reset(token)


def _digest(*inputs: Floats | Ints | float) -> bytes:
    digest = hashlib.sha256()
    for array in map(np.ascontiguousarray, inputs):
        digest.update(f"{array.dtype}{array.shape}".encode())
        digest.update(array.reshape(-1).data)
    return digest.digest()


def values_by_tranche(holdings: Holdings) -> Floats:
    """Each member's value in each tranche, tranches by lives."""
    alone = np.eye(len(holdings.tranches))[..., None] * holdings.parts
    return np.array([value_centrally(replace(holdings, parts=parts)).values for parts in alone])


def _tranche_terms(holdings: Holdings, length: int) -> tuple[Floats, Floats, Floats]:
    """The kernel's tranches, and their indices of increases and of revaluation.

    Members with no benefit terms have none of them. Revaluation has an index only for a spouse's
    pension on death before retirement, since the amounts are those at the start.
    """
    count = len(holdings.tranches) if holdings.itemised else 0
    tranches = np.zeros((len(holdings.members), count, 2))
    increases, revaluation = np.zeros((2, count, 2 * length + 1))
    inflation, starts = holdings.benefits.inflation, holdings.terms[core.START]
    for i, tranche in enumerate(holdings.tranches[:count]):
        tranches[:, i, core.AMOUNT] = holdings.parts[i] * holdings.revaluation(tranche, starts)
        if tranche.increase:
            increases[i] = tranche.increase.log_index(inflation, 2 * length)
        else:
            tranches[:, i, core.RISE] = np.log1p(holdings.escalations[i])
        if tranche.revaluation:
            revaluation[i] = tranche.revaluation.log_index(inflation, 2 * length)
    early = holdings.benefits.death_before_retirement
    return tranches, increases, revaluation if early else np.zeros((0, 0))


def _on_a_path(holdings: Holdings, marked: Mapping[int, Flags], path: Floats) -> float:
    """Value the marked members in full on one path's rates, as ``nodes.InFull`` describes."""
    rates, wanted = holdings.basis.rates.copy(), np.zeros(holdings.basis.rates.shape, np.bool_)
    wanted[list(marked)] = list(marked.values())
    rates[wanted] = path
    # One path on which the very old never die must not stop the rest. It still comes out highest.
    least = holdings.payments.least_final_rate(holdings.final_increase) + 1e-6
    rates[..., -1] = np.maximum(rates[..., -1], least / min(holdings.terms[core.FACTOR].min(), 1.0))
    return value_centrally(holdings.with_rates(rates)).liability
