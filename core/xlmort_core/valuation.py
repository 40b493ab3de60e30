"""Value annuities under a force of mortality that is constant within each year.

    value = sum over paying years k of  exp(-(z_0 + ... + z_(k-1))) * w(z_k),    z = mu + delta

w is the value at the start of a year of that year's payments, with m payments of 1/m:

    continuous   w = (1 - exp(-z)) / z
    in advance   w = (1 - exp(-z)) / (m (1 - exp(-z/m)))
    in arrears   w = exp(-z/m) times that in advance

The expectation of life is the continuous annuity at zero interest.
"""

import math
from typing import Any

import numpy as np

from xlmort_core.compiling import Floats, Ints, inlined, kernel
from xlmort_core.lanes import LANES, load, prefetch, store, times, times_plus
from xlmort_core.memory import aligned
from xlmort_core.vector_math import NEAR_ZERO, exp, mean_decay

CONTINUOUS = 0
WHOLE_LIFE = -1
# The largest force, of mortality and interest together, that ``_moderate_decay`` takes.
_MODERATE = 8 * NEAR_ZERO
_SERIES = tuple(1.0 / math.factorial(power) for power in range(13))


@inlined
def _moderate_decay(rate: Any, delta: float) -> Any:
    """exp(-(rate + delta)) for a number or for lanes, as the eighth power of a short series."""
    r, c = times_plus(-0.125, rate, -0.125 * delta), _SERIES
    square = times(r, r)
    odd = times_plus(times_plus(times_plus(c[11], square, c[9]), square, c[7]), square, c[5])
    even = times_plus(times_plus(times_plus(c[12], square, c[10]), square, c[8]), square, c[6])
    odd = times_plus(times_plus(odd, square, c[3]), square, c[1])
    even = times_plus(times_plus(even, square, c[4]), square, c[2])
    root = times_plus(times_plus(even, r, odd), r, 1.0)
    root = times(root, root)
    root = times(root, root)
    return times(root, root)


@kernel
def annuity_values(
    rates: Floats,
    rows: Ints,
    years: Ints,
    ages: Ints,
    deferred: Ints,
    terms: Ints,
    year_step: int,
    delta: float,
    frequency: int,
    in_arrears: bool,
    values: Floats,
) -> None:
    """Fill ``values``, lives by paths.

    ``rates`` is cells by paths, and ``rows[year, age]`` says which of its rows holds a cell. A
    life starts at ``years[i], ages[i]`` and moves ``year_step`` years with each year of age. The
    rate that it meets at the last age holds for ever, which sums as a geometric series; if
    interest is so negative that the series diverges, the value is infinite.
    """
    paths = rates.shape[1]
    last_age = rows.shape[1] - 1
    # The same numbers are seen as a row of paths, and as groups of lanes if they fill those.
    groups, spare = divmod(paths, LANES)
    alive_lanes, total_lanes = aligned(groups + 1, LANES), aligned(groups + 1, LANES)
    alive, total = alive_lanes.reshape(-1), total_lanes.reshape(-1)
    rate_lanes = alive_lanes if spare else np.ascontiguousarray(rates).reshape(-1, LANES)
    decay, payment = aligned(1, paths)[0], aligned(1, paths)[0]
    for life in range(ages.size):
        for p in range(paths):
            alive[p] = 1.0
            total[p] = 0.0
        whole_life = terms[life] == WHOLE_LIFE
        to_last_age = last_age - ages[life]
        end = max(to_last_age, deferred[life]) + 1 if whole_life else deferred[life] + terms[life]
        large = spare
        for k in range(end):
            moved = min(k, to_last_age)
            row = rows[years[life] + year_step * moved, ages[life] + moved]
            if frequency == 1 and deferred[life] <= k < end - 1:
                # The commonest case takes one loop, and a short one until the rates grow large.
                if not large:
                    for p in range(paths):
                        large += not abs(rates[row, p] + delta) <= _MODERATE
                if large:
                    # Each path gets what it would get in lanes, whatever the other paths are.
                    for p in range(paths):
                        z, moderate = rates[row, p] + delta, _moderate_decay(rates[row, p], delta)
                        after = alive[p] * (moderate if abs(z) <= _MODERATE else exp(-z))
                        total[p] += after if in_arrears else alive[p]
                        alive[p] = after
                else:
                    moved = min(k + 1, to_last_age)
                    next_row = rows[years[life] + year_step * moved, ages[life] + moved]
                    for g in range(groups):
                        prefetch(rate_lanes, next_row * groups + g)
                        before, rate = load(alive_lanes, g), load(rate_lanes, row * groups + g)
                        later = times(before, _moderate_decay(rate, delta))
                        paid = later if in_arrears else before
                        store(total_lanes, g, times_plus(1.0, paid, load(total_lanes, g)))
                        store(alive_lanes, g, later)
                continue
            for p in range(paths):
                decay[p] = exp(-(rates[row, p] + delta))
            if k >= deferred[life]:
                if frequency == CONTINUOUS:
                    for p in range(paths):
                        payment[p] = mean_decay(rates[row, p] + delta, decay[p])
                elif frequency == 1:
                    for p in range(paths):
                        payment[p] = decay[p] if in_arrears else 1.0
                else:
                    for p in range(paths):
                        # A rate is infinite where q = 1.
                        z = min(rates[row, p] + delta, 1e6)
                        part = exp(-z / frequency)
                        due = mean_decay(z, decay[p]) / mean_decay(z / frequency, part)
                        payment[p] = due * part if in_arrears else due
                if whole_life and k == end - 1:
                    for p in range(paths):
                        z = rates[row, p] + delta
                        ended = z * mean_decay(z, decay[p]) if z < 1.0 else 1.0 - decay[p]
                        for_ever = math.inf if alive[p] > 0 else 0.0
                        payment[p] = payment[p] / ended if z > 0 else for_ever
                for p in range(paths):
                    total[p] += alive[p] * payment[p]
            for p in range(paths):
                alive[p] *= decay[p]
        for p in range(paths):
            values[life, p] = total[p]
