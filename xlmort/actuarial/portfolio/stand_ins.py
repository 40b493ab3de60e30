"""A few members who stand in for a large portfolio, where it is valued in full on many paths."""

import numpy as np

from xlmort.actuarial.portfolio.holdings import Holdings
from xlmort.arrays import Floats
from xlmort_core import portfolio as core

MOST_MEMBERS = 2000
_DRAWN_FOR_EACH = 20


def stand_ins(holdings: Holdings, values: Floats) -> Holdings:
    """Drawn in proportion to their ``values``, whose total they keep, and evenly over the ages."""
    if values.size <= MOST_MEMBERS or not values.sum() > 0:
        return holdings
    count, reached = MOST_MEMBERS * _DRAWN_FOR_EACH, values.cumsum()
    points = (np.arange(count) + np.random.default_rng(0).random(count)) / count
    drawn = np.searchsorted(reached, points * reached[-1])
    order = np.lexsort((holdings.terms[core.AGE, drawn], holdings.strata[0, drawn]))
    chosen = drawn[order[_DRAWN_FOR_EACH // 2 :: _DRAWN_FOR_EACH]]
    few = holdings.subset(chosen)
    few.terms[core.PENSION] *= reached[-1] / MOST_MEMBERS / values[chosen]
    return few
