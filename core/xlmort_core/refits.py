"""Refitting a log-bilinear model for many trials, which differ only in their last cells.

Each trial takes the scoring engine's own steps, (H + ridge) step = score, and stops by its rule. So
it ends where the engine would, even if the likelihood has several maxima. But H is never formed or
factorised. Each step is found by conjugate gradients (Hestenes and Stiefel, 1952), which need only
products with H. They take few rounds, as all trials share the inverse of a typical trial's H.

A trial is given up, for the engine to fit, wherever the two might differ: if it needs a shorter
step or many steps, if a rate vanishes, or if it all but meets the rule for stopping.

The model is described as in ``engine``, with at most two factors in a term.
Every working array ends in an axis of lanes, each of which holds one trial at a time.
"""

import numpy as np

from xlmort_core.compiling import Flags, Floats, Ints, kernel
from xlmort_core.engine import FIRST_RIDGE, FISHER_STEPS, LEAST_RIDGE, TOLERANCE, Slots
from xlmort_core.lanes import LANES, load, spread, store, times, times_plus
from xlmort_core.memory import aligned
from xlmort_core.vector_math import exp

# The squared error that is left in a step, as a share of its squared length. The first step is far
# the longest, and so needs the most care.
_FIRST_SHARE, _LATER_SHARE, _MOST_ROUNDS = 1e-10, 1e-6, 30
# An error this small is rounding.
_LEAST_ERROR = 1e-20
# A step that overshoots by this much may have lowered the likelihood.
_OVERSHOOT = 0.8
# Within this share of its tolerance, there is no telling whether the engine would stop.
_TOO_CLOSE = 0.005
# The log of a rate of 1e-8.
_LOWEST_LINK = -18.4


@kernel
def _predict(offset: Floats, multipliers: Floats, pairs: Slots, theta: Floats, eta: Floats) -> None:
    """Fill eta. ``pairs`` has each cell's two parameters in each term; a term of one repeats it."""
    for i in range(offset.size):
        total = spread(offset[i])
        for j in range(len(multipliers)):
            a, b = pairs[i, j, 0], pairs[i, j, 1]
            value = load(theta, a) if a == b else times(load(theta, a), load(theta, b))
            total = times_plus(multipliers[j, i], value, total)
        store(eta, i, total)


@kernel
def _add_slopes(
    multipliers: Floats, pairs: Slots, theta: Floats, amounts: Floats, totals: Floats
) -> None:
    """Add J' amounts, where J = d eta / d theta."""
    for i in range(len(amounts)):
        for j in range(len(multipliers)):
            a, b = pairs[i, j, 0], pairs[i, j, 1]
            if a == b:
                store(totals, a, times_plus(multipliers[j, i], load(amounts, i), load(totals, a)))
            else:
                amount = times(multipliers[j, i], load(amounts, i))
                store(totals, a, times_plus(load(theta, b), amount, load(totals, a)))
                store(totals, b, times_plus(load(theta, a), amount, load(totals, b)))


@kernel
def _weighted_changes(
    multipliers: Floats, pairs: Slots, theta: Floats, variance: Floats, move: Floats, out: Floats
) -> None:
    """Fill ``out`` with variance J move. J' of that is H move."""
    for i in range(len(variance)):
        total = spread(0.0)
        for j in range(len(multipliers)):
            a, b = pairs[i, j, 0], pairs[i, j, 1]
            change = load(move, a)
            if a != b:
                change = times_plus(load(theta, a), load(move, b), times(load(theta, b), change))
            total = times_plus(multipliers[j, i], change, total)
        store(out, i, times(load(variance, i), total))


@kernel
def _moments(
    logit: bool, deaths: Floats, exposure: Floats, work: Floats, variance: Floats
) -> Flags:
    """Turn ``work`` from eta into the residuals, and fill the variances.

    The result says which lanes have a rate that vanishes.
    """
    values, variances, vanishing = work.reshape(-1), variance.reshape(-1), np.zeros(LANES, np.bool_)
    died, at_risk, count = deaths.reshape(-1), exposure.reshape(-1), 0
    for i in range(values.size):
        count += values[i] < _LOWEST_LINK
    for i in range(values.size if count else 0):
        vanishing[i % LANES] |= values[i] < _LOWEST_LINK
    for i in range(values.size):
        values[i] = exp(values[i])
    for i in range(values.size):
        variances[i] = at_risk[i] * values[i]
    if logit:
        for i in range(values.size):
            survival = 1.0 / (1.0 + values[i])
            values[i] = died[i] - variances[i] * survival
            variances[i] *= survival * survival
    else:
        for i in range(values.size):
            values[i] = died[i] - variances[i]
    return vanishing


@kernel
def _multiply(matrix: Floats, rows: Floats, product: Floats) -> None:
    """product = matrix @ rows. Two rows are made at a time, which halves the loads."""
    for i in range(0, len(matrix), 2):
        upper, lower = matrix[i], matrix[min(i + 1, len(matrix) - 1)]
        one = other = spread(0.0)
        for k in range(len(rows)):
            one = times_plus(upper[k], load(rows, k), one)
            other = times_plus(lower[k], load(rows, k), other)
        store(product, min(i + 1, len(matrix) - 1), other)
        store(product, i, one)


@kernel
def _dots(one: Floats, other: Floats) -> Floats:
    """The inner product of two vectors in each lane."""
    totals, total = np.empty((1, LANES)), spread(0.0)
    for k in range(len(one)):
        total = times_plus(load(one, k), load(other, k), total)
    store(totals, 0, total)
    return totals[0]


@kernel
def _solve(
    multipliers: Floats,
    pairs: Slots,
    inverse: Floats,
    diagonal: Floats,
    theta: Floats,
    variance: Floats,
    work: Floats,
    score: Floats,
    taken: Ints,
    going: Flags,
    step: Floats,
) -> None:
    """Fill the step of each lane that is ``going``, and give up any lane that has none."""
    size = len(score)
    rest, guess = aligned(size, LANES), aligned(size, LANES)
    direction, product = aligned(size, LANES), aligned(size, LANES)
    ridge, share = np.empty((1, LANES)), np.empty((1, LANES))
    enough, before, solving = np.empty(LANES), np.empty(LANES), going.copy()
    for k in range(size):
        store(rest, k, load(score, k))
        store(direction, k, spread(0.0))
        store(step, k, spread(0.0))
    for rounds in range(_MOST_ROUNDS):
        _multiply(inverse, rest, guess)
        error, unsolved = _dots(rest, guess), 0
        for p in range(LANES):
            if not rounds:
                ridge[0, p] = max(FIRST_RIDGE / 10.0 ** float(taken[p]), LEAST_RIDGE)
                enough[p] = error[p] * (_LATER_SHARE if taken[p] else _FIRST_SHARE)
            solving[p] &= not error[p] <= max(enough[p], _LEAST_ERROR)
            share[0, p] = error[p] / before[p] if rounds and solving[p] else 0.0
            before[p], unsolved = error[p], unsolved + solving[p]
        if not unsolved:
            return
        for k in range(size):
            store(direction, k, times_plus(load(share, 0), load(direction, k), load(guess, k)))
            store(product, k, times(diagonal[k], times(load(ridge, 0), load(direction, k))))
        _weighted_changes(multipliers, pairs, theta, variance, direction, work)
        _add_slopes(multipliers, pairs, theta, work, product)
        curvature = _dots(direction, product)
        for p in range(LANES):
            share[0, p] = error[p] / curvature[p] if solving[p] else 0.0
        length = load(share, 0)
        for k in range(size):
            store(step, k, times_plus(length, load(direction, k), load(step, k)))
            store(rest, k, times_plus(times(-1.0, length), load(product, k), load(rest, k)))
    for p in range(LANES):
        going[p] &= not solving[p]


@kernel
def _remove_held(held: Floats, score: Floats) -> None:
    """Take from the score what the constraints absorb. That changes no step, but its rounding."""
    for c in range(len(held)):
        amount = spread(0.0)
        for k in range(len(score)):
            amount = times_plus(held[c, k], load(score, k), amount)
        for k in range(len(score)):
            store(score, k, times_plus(-held[c, k], amount, load(score, k)))


@kernel
def refit_trials(
    logit: bool,
    deaths: Floats,
    exposure: Floats,
    offset: Floats,
    multipliers: Floats,
    pairs: Slots,
    held: Floats,
    inverse: Floats,
    diagonal: Floats,
    last_deaths: Floats,
    last_exposure: Floats,
    thetas: Floats,
    converged: Flags,
) -> None:
    """Improve ``thetas``, parameters by trials, in place. Only those that converge are changed.

    ``last_deaths`` and ``last_exposure``, cells by trials, stand in for the last of the cells.
    ``inverse`` and ``diagonal`` are of the typical H. The inverse keeps a step within the
    constraints, whose rows in ``held`` are orthonormal. No trial depends on the others.
    """
    (size, trials), cells = thetas.shape, offset.size
    theta, score, step = aligned(size, LANES), aligned(size, LANES), aligned(size, LANES)
    died, at_risk = aligned(cells, LANES), aligned(cells, LANES)
    variance, work, shared = aligned(cells, LANES), aligned(cells, LANES), cells - len(last_deaths)
    for i in range(shared):
        store(died, i, spread(deaths[i]))
        store(at_risk, i, spread(exposure[i]))
    trial, taken = np.zeros(LANES, dtype=np.int64), np.zeros(LANES, dtype=np.int64)
    going, promised, started = np.zeros(LANES, dtype=np.bool_), np.zeros(LANES), 0
    step.fill(0.0)
    converged.fill(False)
    while started < trials or going.any():
        for p in range(LANES):
            if not going[p]:
                # With no trial left, a lane idles on the last one's start.
                trial[p], taken[p], going[p] = min(started, trials - 1), 0, started < trials
                started += 1
                for k in range(size):
                    theta[k, p] = thetas[k, trial[p]]
                for i in range(cells - shared):
                    died[shared + i, p] = last_deaths[i, trial[p]]
                    at_risk[shared + i, p] = last_exposure[i, trial[p]]
        _predict(offset, multipliers, pairs, theta, work)
        vanishing = _moments(logit, died, at_risk, work, variance)
        score.fill(0.0)
        _add_slopes(multipliers, pairs, theta, work, score)
        _remove_held(held, score)
        beyond = _dots(score, step)
        for p in range(LANES):
            going[p] &= not vanishing[p] and taken[p] < FISHER_STEPS
            going[p] &= not taken[p] or beyond[p] > -_OVERSHOOT * promised[p]
        information = multipliers, pairs, inverse, diagonal, theta, variance
        _solve(*information, work, score, taken, going, step)
        promised = _dots(score, step)
        for k in range(size):
            store(theta, k, times_plus(1.0, load(step, k), load(theta, k)))
        for p in range(LANES):
            taken[p] += 1
            going[p] &= abs(promised[p] / TOLERANCE - 1.0) > _TOO_CLOSE
            if going[p] and promised[p] < TOLERANCE:
                going[p], converged[trial[p]] = False, True
                for k in range(size):
                    thetas[k, trial[p]] = theta[k, p]
