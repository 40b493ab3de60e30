"""The whole ages whose survival all members share on a simulated path."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from xlmort.actuarial.portfolio.holdings import Holdings
from xlmort.arrays import Flags, Floats, Ints
from xlmort.data.members import OLDEST
from xlmort.projection.query import Blocks, Query
from xlmort_core import portfolio as core

_AGES = OLDEST + 4
_MOST_FACTORS = 6
# Weights that together are a smaller share of the liability than this are not simulated.
_NEGLIGIBLE = 1e-16
# A path is valued in full if its interpolation may be out by more than this share of the liability
# plus that of the path's change in it, or in any case by more than the last. The doubt is usually
# two or three times the error.
_DOUBT_OF_WHOLE, _DOUBT_OF_CHANGE, _MOST_DOUBT = 2e-3, 0.02, 6e-3

# The liability on one path, from the rates of each stratum's marked cells in turn.
InFull = Callable[[Mapping[int, Flags], Floats], float]


@dataclass(frozen=True, eq=False)
class Nodes:
    """A node is a class, which is a stratum and a mortality factor, at one whole age.

    ``places`` holds each member's node, the spouse's, and their row in ``partners``.
    """

    strata: Ints
    factors: Floats
    places: Ints
    partners: Ints

    @classmethod
    def of(cls, holdings: Holdings) -> "Nodes":
        """Number the classes and the pairs that there are."""
        terms, married = holdings.terms, holdings.terms[core.SHARE] > 0
        band, factors = _bands(terms[core.FACTOR], terms[core.PENSION])
        # The spouses' factor is 1, which is the last.
        factors = np.append(factors, 1.0) if factors.tolist() != [1.0] else factors
        codes = holdings.strata * factors.size + np.array(
            [band, np.full_like(band, factors.size - 1)]
        )
        codes[1] = np.where(married, codes[1], codes[0])
        used = np.bincount(codes.ravel()) > 0
        ages = np.minimum(terms[[core.AGE, core.SPOUSE_AGE]].astype(np.int64), _AGES - 2)
        member_nodes, spouse_nodes = (used.cumsum() - 1)[codes] * _AGES + ages
        size, pair = int(used.sum()) * _AGES, np.zeros_like(member_nodes)
        pair[married], keys = pd.factorize((member_nodes * size + spouse_nodes)[married])
        strata, bands = np.divmod(np.flatnonzero(used), factors.size)
        return cls(
            strata,
            factors[bands],
            np.array([member_nodes, spouse_nodes, pair]),
            np.column_stack(np.divmod(keys, size)),
        )

    @property
    def sizes(self) -> tuple[int, int]:
        """How many nodes and pairs there are."""
        return self.strata.size * _AGES, len(self.partners)

    def query(self, holdings: Holdings, singles: Floats, corners: Floats, in_full: InFull) -> Query:
        """The liability on any paths, from the weights that the central valuation gathered."""
        partners, pairs = self._merged(corners)
        # Survival is cut off where it no longer matters.
        floor = _NEGLIGIBLE * singles.sum()
        ends, pair_ends = (_last_above(weights, floor) for weights in (singles, pairs))
        for side in partners.T:
            np.maximum.at(ends, side, pair_ends)
        length = max(int(ends.max()) + 1, min(holdings.basis.extent.ages.size, singles.shape[1]))
        stratum, years, ages = self._cells(holdings, length)
        extent, gone = holdings.basis.extent, holdings.gone
        forces = holdings.rates[stratum, years - holdings.year, ages]
        central = (1.0 - gone) * forces[..., 0] + gone * forces[..., 1]
        # A path that is valued in full needs each life's cells to the last age.
        used = np.broadcast_to((ends > 0)[:, None], years.shape)
        wanted = np.zeros((len(extent.strata), *extent.shape), dtype=np.bool_)
        wanted[stratum[used], years[used], ages[used]] = True
        wanted[stratum.flat[0], holdings.year, -1] = True
        needed = np.flatnonzero(wanted.any(axis=(1, 2))).tolist()
        rows = np.maximum(np.cumsum(wanted).reshape(wanted.shape) - 1, 0)[stratum, years, ages]
        weights = [np.ascontiguousarray(w[:, :length].T) for w in (singles, pairs)]
        factors = np.repeat(self.factors, _AGES)
        fixed = rows, gone, factors, central, weights[0], weights[1], partners, ends
        marked = {i: wanted[i] for i in needed}
        liability = singles.sum() + pairs.sum()
        return Query(extent, marked, partial(_liabilities, marked, fixed, in_full, liability))

    def later_stresses(
        self, holdings: Holdings, stressed: Holdings, singles: Floats, corners: Floats
    ) -> Floats:
        """The rise in the liability if the stressed rates take over after 0, 1, ... whole years.

        The weights are those gathered on the stressed rates. If r is a node's survival without the
        stress over its survival with it, the rise from year t is the sum over the anniversaries
        k > t of weight[k] (r[t] - r[k]). For a pair, r is the product of both nodes' ratios.
        """
        partners, pairs = self._merged(corners)
        stratum, years, ages = self._cells(holdings, singles.shape[1] - 1)
        cells, gone = (stratum, years - holdings.year, ages), holdings.gone
        lighter = (holdings.rates[cells] - stressed.rates[cells]) @ np.array([1 - gone, gone])
        logs = np.cumsum(lighter * np.repeat(self.factors, _AGES), axis=0)
        ratios = np.exp(-np.pad(logs, ((1, 0), (0, 0)))).T
        joint = ratios[partners[:, 0]] * ratios[partners[:, 1]]
        rises = np.zeros(singles.shape[1])
        for weights, ratio in ((singles, ratios), (pairs, joint)):
            to_come = weights[:, ::-1].cumsum(axis=1)[:, ::-1]
            unstressed = (weights * ratio).sum(axis=0)[::-1].cumsum()[::-1]
            rises += (ratio * to_come).sum(axis=0) - unstressed
        return rises

    def _merged(self, corners: Floats) -> tuple[Ints, Floats]:
        """Neighbouring pairs share corners."""
        steps = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
        partners, rows = np.unique(
            (self.partners[:, None] + steps).reshape(-1, 2), axis=0, return_inverse=True
        )
        pairs = np.zeros((len(partners), corners.shape[2]))
        for corner in range(4):
            pairs[rows.reshape(-1, 4)[:, corner]] += corners[:, corner]
        return np.ascontiguousarray(partners), pairs

    def _cells(self, holdings: Holdings, length: int) -> tuple[Ints, Ints, Ints]:
        """Each node's cell before and after each new year: anniversaries by nodes by two."""
        extent = holdings.basis.extent
        last, start = extent.ages.size - 1, np.tile(np.arange(_AGES), self.strata.size)[:, None]
        steps = np.arange(length)[:, None, None]
        moved = np.minimum(steps, np.maximum(last - start, 0))
        later = np.array([0, holdings.gone > 0]) * (start + steps < last)
        years = np.minimum(holdings.year + moved + later, extent.years.size - 1)
        arrays = np.repeat(self.strata, _AGES)[:, None], years, np.minimum(start + steps, last)
        stratum, years, ages = np.broadcast_arrays(*arrays)
        return stratum, years, ages


def _liabilities(
    marked: Mapping[int, Flags],
    fixed: tuple[Ints, float, Floats, Floats, Floats, Floats, Ints, Ints],
    in_full: InFull,
    liability: float,
    blocks: Blocks,
) -> Floats:
    # Only the marked cells, as a Basis offers all of its own.
    rates = np.concatenate([blocks[i][0][blocks[i][1][cells]] for i, cells in marked.items()])
    totals, doubts = np.empty((2, rates.shape[1]))
    core.path_liabilities(rates, *fixed, totals, doubts)
    allowed = _DOUBT_OF_WHOLE * liability + _DOUBT_OF_CHANGE * np.abs(totals - liability)
    for path in np.flatnonzero(doubts > np.minimum(allowed, _MOST_DOUBT * liability)):
        totals[path] = in_full(marked, rates[:, path])
    return totals[None]


def _last_above(weights: Floats, floor: float) -> Ints:
    return ((np.abs(weights) > floor) * np.arange(weights.shape[1])).max(axis=1, initial=0)


def _bands(factors: Floats, pensions: Floats) -> tuple[Ints, Floats]:
    """Each member's band of mortality factors, and each band's mean, weighted by pension."""
    bands, distinct = pd.factorize(factors)
    if distinct.size <= _MOST_FACTORS:
        return bands, distinct
    logs = np.log(factors / factors.min())
    bands = np.minimum((_MOST_FACTORS * logs / logs.max()).astype(np.int64), _MOST_FACTORS - 1)
    weights = pensions + 1e-300
    return bands, np.bincount(bands, weights * factors) / np.maximum(
        np.bincount(bands, weights), 1e-300
    )
