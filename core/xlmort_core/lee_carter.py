"""The Poisson Lee-Carter model, which bootstraps refit thousands of times.

    deaths[t, x] ~ Poisson(exposure[t, x] exp(a[x] + b[x] k[t]))

Each sweep takes a Newton step in (a, b) age by age, and then one in each k. There is no step
control: where this does not converge, the scoring engine takes over.
"""

import math

import numpy as np

from xlmort_core.compiling import Flags, Floats, kernel, reordered
from xlmort_core.memory import aligned
from xlmort_core.vector_math import exp, multiply_add

_MOST_SWEEPS = 60
_TOLERANCE = 1e-11
# A trial starts so near that each sweep leaves a thousandth or so of the last one's promise.
_TRIAL_TOLERANCE = 1e-7


@kernel
def _expected_deaths(exposure: Floats, a: Floats, b: Floats, k: Floats, expected: Floats) -> None:
    for t in range(k.size):
        for x in range(a.size):
            expected[t, x] = exposure[t, x] * exp(a[x] + b[x] * k[t])


@reordered
def _log_likelihood(deaths: Floats, a: Floats, b: Floats, k: Floats, expected: Floats) -> float:
    total = 0.0
    for t in range(k.size):
        for x in range(a.size):
            total += deaths[t, x] * (a[x] + b[x] * k[t]) - expected[t, x]
    return total


@reordered
def _sweep(deaths: Floats, expected: Floats, a: Floats, b: Floats, k: Floats) -> float:
    """Move a, b and k, and give the fall in deviance that the steps promise."""
    ages = a.size
    sums = np.zeros((5, ages))
    for t in range(k.size):
        for x in range(ages):
            sums[0, x] += expected[t, x]
        for x in range(ages):
            sums[1, x] += expected[t, x] * k[t]
        for x in range(ages):
            sums[2, x] += expected[t, x] * k[t] * k[t]
        for x in range(ages):
            sums[3, x] += deaths[t, x] - expected[t, x]
        for x in range(ages):
            sums[4, x] += (deaths[t, x] - expected[t, x]) * k[t]
    step_a, step_b, promised = np.empty(ages), np.empty(ages), 0.0
    for x in range(ages):
        aa, ab, bb, score_a, score_b = sums[0, x], sums[1, x], sums[2, x], sums[3, x], sums[4, x]
        step_a[x] = (bb * score_a - ab * score_b) / (aa * bb - ab * ab)
        step_b[x] = (aa * score_b - ab * score_a) / (aa * bb - ab * ab)
        promised += step_a[x] * score_a + step_b[x] * score_b
        a[x] += step_a[x]
        b[x] += step_b[x]
    for t in range(k.size):
        score, curvature = 0.0, 0.0
        for x in range(ages):
            # Two terms of the series stand in for a second exp.
            move = step_a[x] + step_b[x] * k[t]
            moved = expected[t, x] * (1.0 + move + 0.5 * move * move)
            score += (deaths[t, x] - moved) * b[x]
            curvature += moved * b[x] * b[x]
        k[t] += score / curvature
        promised += score * score / curvature
    return promised


@kernel
def lee_carter(deaths: Floats, exposure: Floats, a: Floats, b: Floats, k: Floats) -> bool:
    """Improve a, b and k in place, and say whether they converged. If not, they are of no use."""
    expected = np.empty_like(deaths)
    before = -math.inf
    for _ in range(_MOST_SWEEPS):
        _expected_deaths(exposure, a, b, k, expected)
        now = _log_likelihood(deaths, a, b, k, expected)
        if not now >= before - 1e-13 * abs(now):
            return False
        before = now
        if abs(_sweep(deaths, expected, a, b, k)) < _TOLERANCE:
            return True
    return False


@kernel
def refit_each(
    deaths: Floats, exposure: Floats, a: Floats, b: Floats, k: Floats, converged: Flags
) -> None:
    """The same for many replicates. All but ``exposure`` lead with the replicate."""
    for i in range(len(deaths)):
        converged[i] = lee_carter(deaths[i], exposure, a[i], b[i], k[i])


@kernel
def _step_in_one_age(
    deaths: Floats,
    exposure: Floats,
    drawn: Floats,
    a: Floats,
    b: Floats,
    k: Floats,
    expected: Floats,
    sums: Floats,
) -> None:
    """Move one age's a and b. Their steps and promised fall are left in ``sums``."""
    years, trials = k.shape
    aa, ab, bb, weighted = sums[0], sums[1], sums[2], sums[3]
    for p in range(trials):
        aa[p], ab[p], bb[p] = 0.0, 0.0, 0.0
    for p in range(trials):
        weighted[p] = drawn[p] * k[-1, p]
    total = 0.0
    for t in range(years):
        at_risk, died = exposure[t], deaths[t]
        total += died
        for p in range(trials):
            expected[t, p] = at_risk * exp(multiply_add(b[p], k[t, p], a[p]))
        for p in range(trials):
            aa[p] += expected[t, p]
            weighted[p] = multiply_add(died, k[t, p], weighted[p])
        for p in range(trials):
            product = expected[t, p] * k[t, p]
            ab[p] += product
            bb[p] = multiply_add(product, k[t, p], bb[p])
    for p in range(trials):
        score_a, score_b = total + drawn[p] - aa[p], weighted[p] - ab[p]
        inverse = 1.0 / (aa[p] * bb[p] - ab[p] * ab[p])
        step_a = (bb[p] * score_a - ab[p] * score_b) * inverse
        step_b = (aa[p] * score_b - ab[p] * score_a) * inverse
        aa[p], ab[p], bb[p] = step_a, step_b, step_a * score_a + step_b * score_b
    for p in range(trials):
        a[p] += aa[p]
        b[p] += ab[p]


@kernel
def refit_with_year(
    deaths: Floats, exposure: Floats, drawn: Floats, a: Floats, b: Floats, k: Floats
) -> Flags:
    """The same sweeps for many trials side by side, each with its own deaths in the last year.

    ``deaths`` and ``exposure`` are ages by years, with no deaths in the last. The rest end in the
    trial. A trial is kept as it is when it converges, so that it does not depend on the others.
    The result says which trials converged, and the others are left as they started.
    """
    years, trials = k.shape
    expected, score, curvature = (
        aligned(years, trials),
        aligned(years, trials),
        aligned(years, trials),
    )
    sums, promised, done = aligned(4, trials), np.empty(trials), np.zeros(trials, dtype=np.bool_)
    kept_a, kept_b, kept_k = a, b, k
    a, b, k = _aligned_copy(a), _aligned_copy(b), _aligned_copy(k)
    # The new year's index first, which is nearly all that moves.
    for _ in range(2):
        sums[:2] = 0.0
        for x in range(len(a)):
            for p in range(trials):
                mean = exposure[x, -1] * exp(a[x, p] + b[x, p] * k[-1, p])
                sums[0, p] += (drawn[x, p] - mean) * b[x, p]
                sums[1, p] += mean * b[x, p] ** 2
        for p in range(trials):
            k[-1, p] += sums[0, p] / sums[1, p]

    for _ in range(_MOST_SWEEPS):
        score.fill(0.0)
        curvature.fill(0.0)
        promised.fill(0.0)
        for x in range(len(a)):
            _step_in_one_age(deaths[x], exposure[x], drawn[x], a[x], b[x], k, expected, sums)
            for p in range(trials):
                promised[p] += sums[2, p]
                score[-1, p] += drawn[x, p] * b[x, p]
            for t in range(years):
                died = deaths[x, t]
                for p in range(trials):
                    move = multiply_add(sums[1, p], k[t, p], sums[0, p])
                    expected[t, p] *= multiply_add(multiply_add(0.5, move, 1.0), move, 1.0)
                for p in range(trials):
                    score[t, p] = multiply_add(died - expected[t, p], b[x, p], score[t, p])
                    curvature[t, p] = multiply_add(
                        expected[t, p] * b[x, p], b[x, p], curvature[t, p]
                    )
        for t in range(years):
            for p in range(trials):
                step = score[t, p] / curvature[t, p]
                k[t, p] += step
                promised[p] += step * score[t, p]
        for p in range(trials):
            if not done[p] and abs(promised[p]) < _TRIAL_TOLERANCE:
                done[p] = True
                for x in range(len(a)):
                    kept_a[x, p], kept_b[x, p] = a[x, p], b[x, p]
                for t in range(years):
                    kept_k[t, p] = k[t, p]
        if done.all():
            break
    return done


@kernel
def _aligned_copy(values: Floats) -> Floats:
    copy = aligned(values.shape[0], values.shape[1])
    for i in range(values.shape[0]):
        for p in range(values.shape[1]):
            copy[i, p] = values[i, p]
    return copy
