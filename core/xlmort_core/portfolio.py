"""A portfolio of pensions: each member exactly on one basis, and the whole on many paths.

A payment of c at time t is worth c v(t) [S(t) + share S'(t) (1 - S(t))], S being the member's
chance of surviving and S' the spouse's. Within a guarantee, S is taken at the pension's start.
Before the start nothing is paid, or else only the spouse's part.

On another path, each of the terms S, S' and S S' is multiplied by the ratio of that path's survival
to the central one's. Those ratios are smooth, so they are worked out at whole ages and whole years
only, which are the nodes, and interpolated. The first kernel therefore gathers present values as
weights on the nodes, and the second needs no members at all.
"""

import math

import numpy as np

from xlmort_core.compiling import Floats, Ints, kernel
from xlmort_core.memory import aligned
from xlmort_core.vector_math import exp, multiply_add

# The rows of ``terms`` and of ``places``, which have a column for each member.
AGE, SPOUSE_AGE, PENSION, START, ESCALATION, GUARANTEE, SHARE, FACTOR = range(8)
STRATUM, SPOUSE_STRATUM, NODE, SPOUSE_NODE, PAIR = range(5)
# What is held of each tranche of a member's pension.
AMOUNT, RISE = range(2)
# A payment whose survival and discount are below exp(-36) cannot reach a total's last digit.
_NEGLIGIBLE = 36.0
# Loops over years run in whole vectors of this many, so the years must be a multiple of it.
LANES = 8


@kernel
def life_course(
    rates: Floats, age: float, gone: float, factor: float, decay: Floats, course: Floats
) -> int:
    """Fill a life's cumulated force at each anniversary, and its three forces in the year after.

    ``rates`` is years by ages from the valuation year, of which ``gone`` is past. The forces are
    those before the birthday and the new year, between them, and after both. Gives the years used.
    """
    last_year, last_age = rates.shape[0] - 1, rates.shape[1] - 1
    x, part = int(age), age - int(age)
    birthday, new_year = 1.0 - part, 1.0 - gone
    first, second = min(birthday, new_year), max(birthday, new_year)
    # The rate that it meets at the last age holds for ever.
    final = rates[
        min(max(last_age - x - 1, 0) + (x < last_age and new_year <= birthday), last_year), last_age
    ]
    total = 0.0
    for k in range(course.shape[1]):
        t, u = min(k, last_year), min(k + 1, last_year)
        before = rates[t, x + k] if x + k < last_age else final
        after = rates[u, x + k + 1] if x + k + 1 < last_age else final
        if birthday < new_year:
            between = rates[t, x + k + 1] if x + k + 1 < last_age else final
        else:
            between = rates[u, x + k] if x + k < last_age else final
        course[0, k], course[1, k] = total, factor * before
        course[2, k], course[3, k] = factor * between, factor * after
        if total + decay[k] > _NEGLIGIBLE:
            course[0, k + 1 :], course[1:, k + 1 :] = 1e3, 0.0
            return k + 1
        total += factor * (before * first + between * (second - first) + after * (1.0 - second))
    return course.shape[1]


@kernel
def _alive(course: Floats, end: int, age: float, gone: float, phase: float, out: Floats) -> None:
    """The chance of being alive ``phase`` of a year after each anniversary."""
    birthday, new_year = 1.0 - (age - int(age)), 1.0 - gone
    first, second = min(birthday, new_year), max(birthday, new_year)
    a, b, c = min(phase, first), min(max(phase, first), second) - first, max(phase - second, 0.0)
    for k in range(end):
        out[k] = exp(-(course[0, k] + a * course[1, k] + b * course[2, k] + c * course[3, k]))


@kernel
def _phases(
    start: float,
    frequency: int,
    late: bool,
    edges: Floats,
    nodes: Floats,
    weights: Floats,
    out: Floats,
) -> int:
    """Fill the times of the first year's payments, their sizes, and how long after the start each
    is earned. Continuous payment is integrated between the ``edges``, which are parts of a year."""
    if frequency:
        for j in range(frequency):
            out[0, j], out[1, j], out[2, j] = (
                start + (j + late) / frequency,
                1.0 / frequency,
                j / frequency,
            )
        return frequency
    count, low = 0, 0.0
    while low < 1.0:
        high = 1.0
        for edge in edges:
            since = (edge - start) % 1.0
            high = since if low + 1e-12 < since < high else high
        for j in range(nodes.size):
            since = low + (high - low) * nodes[j]
            out[0, count], out[1, count], out[2, count] = (
                start + since,
                (high - low) * weights[j],
                since,
            )
            count += 1
        low = high
    return count


@kernel
def _accrue(
    worth: Floats, chances: Floats, end: int, phase: float, age: float, totals: Floats
) -> None:
    """Add values by year; those times the phase; and those times its part after the birthday."""
    older = max(phase + age % 1.0 - 1.0, 0.0)
    for k in range(end):
        totals[0, k] += worth[k] * chances[k]
    for k in range(end):
        totals[1, k] += phase * worth[k] * chances[k]
    for k in range(end if older else 0):
        totals[2, k] += older * worth[k] * chances[k]


@kernel
def _spread(share: float, totals: Floats, end: int, age: float, nodes: Floats) -> None:
    """Share values between two nodes and their anniversaries, by the time lived at each age."""
    part = age % 1.0
    for k in range(end):
        nodes[0, k] += share * ((1.0 - part) * totals[0, k] - totals[1, k] + totals[2, k])
    for k in range(end):
        nodes[0, k + 1] += share * (totals[1, k] - totals[2, k])
    for k in range(end):
        nodes[1, k] += share * (part * totals[0, k] - totals[2, k])
    for k in range(end):
        nodes[1, k + 1] += share * totals[2, k]


@kernel
def _spread_jointly(
    share: float, totals: Floats, end: int, age: float, other: float, corners: Floats
) -> None:
    """The same between four pairs of nodes, linearly in both ages and in time."""
    for corner in range(4):
        weight = share * abs(1 - corner // 2 - age % 1.0) * abs(1 - corner % 2 - other % 1.0)
        for k in range(end):
            corners[corner, k] += weight * (totals[0, k] - totals[1, k])
        for k in range(end):
            corners[corner, k + 1] += weight * totals[1, k]


@kernel
def _increased(
    tranches: Floats,
    increases: Floats,
    start: float,
    discounts: Floats,
    growth: Floats,
    decay: Floats,
) -> None:
    """Fill a pension's amount in each year from its start, summed over its tranches.

    ``decay`` is the least, over the tranches, of the cumulated interest net of increases.
    """
    year, part = int(start), start % 1.0
    growth[:], decay[:] = 0.0, math.inf
    for t in range(len(tranches)):
        amount, rise, index = tranches[t, AMOUNT], tranches[t, RISE], increases[t, year:]
        base = index[0] + part * (index[1] - index[0])
        for k in range(growth.size if amount else 0):
            risen = rise * k + index[k] + part * (index[k + 1] - index[k]) - base
            growth[k] += amount * exp(risen)
            decay[k] = min(decay[k], discounts[k] - risen)


@kernel
def _revalued(tranches: Floats, revaluation: Floats, start: float, time: float) -> float:
    """A pension's amount at a time before its start, summed over its tranches."""
    total, year, last = 0.0, int(time), int(start)
    for t in range(len(tranches)):
        index = revaluation[t]
        then = index[year] + time % 1.0 * (index[year + 1] - index[year])
        at_start = index[last] + start % 1.0 * (index[last + 1] - index[last])
        total += tranches[t, AMOUNT] * exp(then - at_start)
    return total


@kernel
def value_members(
    rates: Floats,
    gone: float,
    forces: Floats,
    frequency: int,
    late: bool,
    quadrature: Floats,
    terms: Floats,
    places: Ints,
    tranches: Floats,
    increases: Floats,
    revaluation: Floats,
    values: Floats,
    on_death: Floats,
    flows: Floats,
    singles: Floats,
    pairs: Floats,
) -> None:
    """Fill each member's value, and add to the flows and the weights on the nodes.

    ``forces`` is of interest, by year. ``flows`` is payments, their present values, and those times
    their terms, by year. ``singles`` is nodes by anniversaries, and ``pairs`` has that for each of
    a pair's four corners; both are left alone if ``singles`` has no rows.

    ``tranches`` is members by tranches by AMOUNT and RISE: the amount at the start for a pension of
    1, and the logarithm of its yearly rise. With no tranches, ``terms`` gives the escalation. Each
    also rises with its row of ``increases``, the logarithm of an index at whole years, for twice as
    many years as ``forces``. If ``revaluation`` has such rows, a spouse is also paid before the
    start, a share of the pension as it stood a whole number of years before the start.

    ``on_death`` is filled with what each member's benefits would be worth if the member were dead.
    """
    length = forces.size
    discounts, decay = np.zeros(length), np.empty(length)
    for k in range(1, length):
        discounts[k] = discounts[k - 1] + forces[k - 1]
    period_discount = np.empty(length)
    for k in range(length):
        period_discount[k] = exp(-forces[k] / max(frequency, 1))
    own, other, growth = np.empty((4, length)), np.empty((4, length)), np.empty(length)
    alive, widowed, paid, worth = (
        np.empty(length),
        np.zeros(length),
        np.empty(length),
        np.empty(length),
    )
    # The terms in S, in S' and in S S'; and those in S that a guarantee fixes at the start.
    mine, theirs = np.empty((3, length)), np.empty((3, length))
    both, fixed = np.empty((3, length)), np.empty((3, length))
    phases, edges = np.empty((3, max(frequency, 6 * quadrature.shape[1]))), np.empty(5)
    escalation = math.nan
    for i in range(values.size):
        age, spouse_age, start, share = (
            terms[AGE, i],
            terms[SPOUSE_AGE, i],
            terms[START, i],
            terms[SHARE, i],
        )
        if tranches.shape[1]:
            _increased(tranches[i], increases, start, discounts, growth, decay)
        elif terms[ESCALATION, i] != escalation:
            escalation = terms[ESCALATION, i]
            rise = math.log1p(escalation)
            for k in range(length):
                growth[k], decay[k] = exp(rise * k), discounts[k] - rise * k
        years = life_course(rates[places[STRATUM, i]], age, gone, terms[FACTOR, i], decay, own)
        if share:
            years = max(
                years,
                life_course(rates[places[SPOUSE_STRATUM, i]], spouse_age, gone, 1.0, decay, other),
            )
        certain, at_start, guaranteed = terms[GUARANTEE, i], 1.0, 0.0
        # What a spouse would be paid within the guarantee, if the member never reached its start.
        displaced = 0.0
        early = share != 0.0 and revaluation.size > 0
        end = min(-(-max(years, int(start + certain) + 2) // LANES) * LANES, length)
        if certain and start:
            _alive(own, end, age, gone, start % 1.0, alive)
            at_start = alive[int(start)]
        edges[0], edges[1], edges[2], edges[3], edges[4] = (
            -age,
            -gone,
            0.0,
            start + certain,
            -spouse_age,
        )
        for totals in (mine, fixed, theirs, both):
            for row in range(3):
                for k in range(end):
                    totals[row, k] = 0.0

        shift = -1
        for j in range(
            _phases(start, frequency, late, edges, quadrature[0], quadrature[1], phases)
        ):
            time, size = phases[0, j], phases[1, j] * terms[PENSION, i]
            first = math.ceil(time - 1e-12) - 1 if late else int(time)
            phase = time - first
            if frequency and first == shift:
                # The same amount, one period later in the same year.
                for k in range(end):
                    worth[k] *= period_discount[k]
            else:
                if first != shift:
                    shift = first
                    for k in range(end):
                        paid[k] = growth[k - first] if k >= first else 0.0
                    for k in range(min(first, end) if early else 0):
                        since = max(start + k - first, 0.0)
                        paid[k] = _revalued(tranches[i], revaluation, start, since)
                for k in range(end):
                    worth[k] = size * paid[k] * exp(-(discounts[k] + phase * forces[k]))
            _alive(own, end, age, gone, phase, alive)
            if share:
                _alive(other, end, spouse_age, gone, phase, widowed)
            for k in range(first, min(first + math.ceil(certain - phases[2, j] - 1e-9), end)):
                guaranteed += worth[k] * at_start
                fixed[0, k] += worth[k] * at_start
                fixed[1, k] += phase * worth[k] * at_start
                flows[0, k] += size * paid[k] * at_start
                displaced += worth[k] * at_start * widowed[k]
                alive[k], widowed[k] = 0.0, widowed[k] * (1.0 - at_start)
            if share:
                _accrue(worth, widowed, end, phase, spouse_age, theirs)
                for k in range(end):
                    flows[0, k] += size * paid[k] * share * widowed[k] * (1.0 - alive[k])
                for k in range(end):
                    widowed[k] *= alive[k]
                _accrue(worth, widowed, end, phase, 0.0, both)
            for k in range(min(first, end) if early else 0):
                alive[k] = 0.0
            _accrue(worth, alive, end, phase, age, mine)
            for k in range(end):
                flows[0, k] += size * paid[k] * alive[k]

        values[i], on_death[i] = 0.0, share * displaced if start else guaranteed
        for k in range(end):
            later = mine[1, k] + fixed[1, k] + share * (theirs[1, k] - both[1, k])
            value = mine[0, k] + fixed[0, k] + share * (theirs[0, k] - both[0, k])
            flows[1, k] += value
            flows[2, k] += k * value + later
            values[i] += value
            on_death[i] += share * theirs[0, k]
        if len(singles):
            nodes = singles[places[NODE, i] :]
            _spread(1.0, mine, end, age, nodes)
            if guaranteed:
                for row in range(3):
                    for k in range(end):
                        fixed[row, k] = 0.0
                k, phase = int(start), start % 1.0
                fixed[0, k], fixed[1, k], fixed[2, k] = (
                    1.0,
                    phase,
                    max(phase + age % 1.0 - 1.0, 0.0),
                )
                _spread(guaranteed, fixed, end, age, nodes)
            if share:
                _spread(share, theirs, end, spouse_age, singles[places[SPOUSE_NODE, i] :])
                _spread_jointly(-share, both, end, age, spouse_age, pairs[places[PAIR, i]])


@kernel
def path_liabilities(
    rates: Floats,
    rows: Ints,
    gone: float,
    factors: Floats,
    central: Floats,
    singles: Floats,
    pairs: Floats,
    partners: Ints,
    ends: Ints,
    liabilities: Floats,
    doubts: Floats,
) -> None:
    """sum over anniversaries of singles[n] R[n] + pairs[j] R[partners[j, 0]] R[partners[j, 1]].

    R is a node's survival over its central one. Arrays lead with the anniversary, and a node is of
    use until its ``ends``. ``rows`` holds the rates' rows before and after each new year, and
    ``central`` the central force over the same year.

    ``doubts`` is about the error of interpolating: where a year moves log R by d, a straight line
    in age and in time is out by d squared / 6 of what is weighed there.
    """
    paths = liabilities.size
    ratios, total, doubt = aligned(ends.size, paths), aligned(1, paths)[0], aligned(1, paths)[0]
    ratios.fill(1.0)
    total.fill(0.0)
    doubt.fill(0.0)
    for k in range(len(singles)):
        for n in range(ends.size):
            weight = singles[k, n]
            if weight != 0.0:
                for p in range(paths):
                    total[p] = multiply_add(weight, ratios[n, p], total[p])
        for j in range(len(partners)):
            weight = pairs[k, j]
            if weight != 0.0:
                one, other = partners[j, 0], partners[j, 1]
                for p in range(paths):
                    total[p] = multiply_add(weight * ratios[one, p], ratios[other, p], total[p])
        for n in range(ends.size):
            if k < ends[n]:
                before, after, usual = rows[k, n, 0], rows[k, n, 1], central[k, n]
                now, then = abs(singles[k, n]), abs(singles[k + 1, n])
                for p in range(paths):
                    force = (1.0 - gone) * min(rates[before, p], 1e4) + gone * min(
                        rates[after, p], 1e4
                    )
                    moved, ratio = min(factors[n] * (usual - force), 20.0), ratios[n, p]
                    ratios[n, p] = later = ratio * exp(moved)
                    doubt[p] += moved * moved * (now * ratio + then * later)
    for p in range(paths):
        liabilities[p], doubts[p] = total[p], doubt[p] / 12.0
