"""Members who differ only in the size of their pensions, and so can be valued as one."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from xlmort.arrays import Floats, Ints
from xlmort_core import portfolio as core

# Among fewer members than this, too few share a birthday to repay the search.
FEWEST_SEARCHED = 20_000


@dataclass(frozen=True, eq=False)
class Alike:
    """Sets of members with the same terms, whose values are in proportion to their pensions.

    ``first`` is the position of each set's first member, and ``pensions`` the set's total.
    ``sets`` is each member's set, and ``shares`` the member's share of that total.
    """

    first: Ints
    pensions: Floats
    sets: Ints
    shares: Floats

    @classmethod
    def among(cls, terms: Floats, places: Ints, statuses: Ints, tranches: Floats) -> "Alike":
        """Find the sets, from all that the valuation kernel is told of each member."""
        pensions, count = terms[core.PENSION], statuses.size
        if count >= FEWEST_SEARCHED:
            others = np.delete(terms, core.PENSION, axis=0)
            sets = _numbered([*others, *places, statuses, *tranches.reshape(count, -1).T])
            if sets is not None:
                first = np.flatnonzero(~pd.Series(sets).duplicated())
                totals = np.bincount(sets, pensions).astype(np.float64)
                return cls(first, totals, sets, pensions / np.where(totals, totals, 1.0)[sets])
        return cls(np.arange(count), pensions, np.arange(count), np.ones(count))

    def shared(self, values: Floats) -> Floats:
        """Each member's part of the values of the sets."""
        return values[self.sets] * self.shares


def _numbered(columns: list[Floats | Ints]) -> Ints | None:
    """Number the distinct rows as they first appear, or give None if most rows are distinct."""
    sets = np.zeros(columns[0].size, dtype=np.int64)
    for column in columns:
        if (column != column[0]).any():
            codes, distinct = pd.factorize(column, use_na_sentinel=False)
            sets, rows = pd.factorize(sets * distinct.size + codes)
            if rows.size > 0.8 * sets.size:
                return None
    return sets
