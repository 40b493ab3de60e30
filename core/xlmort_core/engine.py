"""The scoring engine, which fits any log-bilinear model of deaths.

    eta[i] = offset[i] + sum over terms j of multipliers[j, i] * product of theta[slots[s, i]]

The product is over the term's factors, s = bounds[j] up to bounds[j + 1]. Deaths are Poisson with
mean exposure exp(eta), or binomial with logit eta. A weight multiplies deaths and exposure alike.

Each step solves (H + ridge) step = score, with ``held`` @ step = 0. The ridge (Levenberg, 1944)
takes care of the directions that the data do not determine. The design matrix is never formed: a
cell adds its few products straight into H. H is Fisher's information at first, and the observed one
if the fit is slow to settle, as it is where the residuals are large.
"""

import numpy as np
from numpy.typing import NDArray

from xlmort_core.cholesky import factorise, solve, unit_scale
from xlmort_core.compiling import Floats, Ints, kernel
from xlmort_core.vector_math import exp, log

Slots = NDArray[np.uint32]

CONVERGED, FLAT, FAILED = 0, 1, 2
FIRST_RIDGE, LEAST_RIDGE, _MOST_RIDGE = 1e-6, 1e-12, 1e8
TOLERANCE = 1e-8
FISHER_STEPS = 25
# A fit that runs out of steps is flat if the last 50 lowered the deviance by less than this.
_FLAT_STEPS, _FLAT_GAIN = 50, 0.02


@kernel
def predict(
    offset: Floats, multipliers: Floats, slots: Slots, bounds: Ints, theta: Floats, eta: Floats
) -> None:
    """Fill eta."""
    product = np.empty(eta.size)
    for i in range(eta.size):
        eta[i] = offset[i]
    for j in range(len(multipliers)):
        for i in range(eta.size):
            product[i] = multipliers[j, i]
        for s in range(bounds[j], bounds[j + 1]):
            for i in range(eta.size):
                product[i] *= theta[slots[s, i]]
        for i in range(eta.size):
            eta[i] += product[i]


@kernel
def moments(
    logit: bool, exposure: Floats, eta: Floats, cumulant: Floats, mean: Floats, variance: Floats
) -> None:
    """A cell's log-likelihood is deaths eta - cumulant, whose derivatives are the two moments."""
    if logit:
        for i in range(eta.size):
            odds = exp(eta[i])
            cumulant[i] = exposure[i] * log(1.0 + odds)
            mean[i] = exposure[i] * odds / (1.0 + odds)
        for i in range(eta.size):
            variance[i] = mean[i] * (1.0 - mean[i] / exposure[i])
    else:
        for i in range(eta.size):
            mean[i] = exposure[i] * exp(eta[i])
        for i in range(eta.size):
            cumulant[i] = variance[i] = mean[i]


@kernel
def _others(
    multiplier: Floats, slots: Slots, theta: Floats, skipped: int, also: int, product: Floats
) -> None:
    """A term's product without two of its factors, or without one: its derivative by them."""
    for i in range(product.size):
        product[i] = multiplier[i]
    for s in range(len(slots)):
        if s != skipped and s != also:
            for i in range(product.size):
                product[i] *= theta[slots[s, i]]


@kernel
def information(
    multipliers: Floats,
    slots: Slots,
    bounds: Ints,
    theta: Floats,
    residual: Floats,
    variance: Floats,
    score: Floats,
    matrix: Floats,
) -> None:
    """score = J' residual, and Fisher's information J' variance J, where J = d eta / d theta."""
    slopes = np.empty(slots.shape)
    for j in range(len(multipliers)):
        own = slots[bounds[j] : bounds[j + 1]]
        for s in range(len(own)):
            _others(multipliers[j], own, theta, s, s, slopes[bounds[j] + s])
    score.fill(0.0)
    matrix.fill(0.0)
    for s in range(len(slots)):
        for i in range(residual.size):
            a = slots[s, i]
            score[a] += slopes[s, i] * residual[i]
            matrix[a, a] += slopes[s, i] * slopes[s, i] * variance[i]
        for t in range(s):
            for i in range(residual.size):
                a, b = slots[s, i], slots[t, i]
                entry = slopes[s, i] * slopes[t, i] * variance[i]
                matrix[min(a, b), max(a, b)] += 2.0 * entry if a == b else entry


@kernel
def _add_curvature(
    multipliers: Floats, slots: Slots, bounds: Ints, theta: Floats, residual: Floats, matrix: Floats
) -> None:
    """Turn Fisher's information into the observed one."""
    product = np.empty(residual.size)
    for j in range(len(multipliers)):
        own = slots[bounds[j] : bounds[j + 1]]
        for s in range(len(own)):
            for t in range(s):
                _others(multipliers[j], own, theta, s, t, product)
                for i in range(residual.size):
                    a, b, entry = own[s, i], own[t, i], product[i] * residual[i]
                    matrix[min(a, b), max(a, b)] -= 2.0 * entry if a == b else entry


@kernel
def _dot(one: Floats, other: Floats) -> float:
    total = 0.0
    for i in range(one.size):
        total += one[i] * other[i]
    return total


@kernel
def _add_penalty(held: Floats, scale: Floats, matrix: Floats) -> None:
    """Stiffen the directions that are held. It changes no step, but lets H be factorised."""
    for row in held:
        length = 0.0
        for p in range(row.size):
            length += (row[p] * scale[p]) ** 2
        for p in range(row.size):
            for q in range(p, row.size if row[p] else 0):
                matrix[p, q] += row[p] * row[q] / length


@kernel
def _remove(row: Floats, direction: Floats, vector: Floats) -> None:
    """Move ``vector`` along ``direction`` until row . vector = 0."""
    share = _dot(row, vector) / _dot(row, direction)
    for p in range(vector.size):
        vector[p] -= share * direction[p]


@kernel
def held_step(factor: Floats, scale: Floats, score: Floats, held: Floats, step: Floats) -> None:
    """The step that leaves held @ theta as it is, for rows of ``held`` at right angles.

    Each constraint costs one more solve, whose rounding errors are as large as the ridge is small.
    So the score first loses the part that the constraints absorb, which changes no step but lets
    the errors vanish with it, and each correction is made twice.
    """
    free = score.copy()
    for c in range(len(held)):
        _remove(held[c], held[c], free)
    solve(factor, scale, free, step)
    directions = np.empty(held.shape)
    for c in range(len(held)):
        solve(factor, scale, held[c], directions[c])
        # Gram-Schmidt, so that meeting this constraint does not undo the earlier ones.
        for earlier in range(2 * c):
            _remove(held[earlier % c], directions[earlier % c], directions[c])
    for c in range(2 * len(held)):
        _remove(held[c % len(held)], directions[c % len(held)], step)


@kernel
def maximise(
    logit: bool,
    deaths: Floats,
    exposure: Floats,
    offset: Floats,
    multipliers: Floats,
    slots: Slots,
    bounds: Ints,
    held: Floats,
    most_steps: int,
    theta: Floats,
) -> tuple[int, int, float]:
    """Improve theta in place. Gives the status, the steps taken and the log-likelihood's kernel."""
    cells, size = deaths.size, theta.size
    eta, cumulant = np.empty(cells), np.empty(cells)
    new_eta, new_cumulant = np.empty(cells), np.empty(cells)
    mean, variance, residual = np.empty(cells), np.empty(cells), np.empty(cells)
    score, scale, step, trial = np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    matrix, factor = np.empty((size, size)), np.empty((size, size))
    gains = np.zeros(_FLAT_STEPS)
    rounding = 1e-9 + 1e-15 * deaths.sum()
    axes = held.copy()
    for c in range(len(axes)):
        for earlier in range(c):
            _remove(axes[earlier], axes[earlier], axes[c])
    predict(offset, multipliers, slots, bounds, theta, eta)
    moments(logit, exposure, eta, cumulant, mean, variance)

    status, steps, ridge, settled = FAILED, 0, FIRST_RIDGE, False
    while steps < most_steps and status != CONVERGED and ridge < _MOST_RIDGE:
        for i in range(cells):
            residual[i] = deaths[i] - mean[i]
        information(multipliers, slots, bounds, theta, residual, variance, score, matrix)
        unit_scale(matrix, scale)
        if settled:
            # A heavily damped step is small for the wrong reason, so try one that is not.
            ridge = min(ridge, FIRST_RIDGE)
        elif steps >= FISHER_STEPS:
            _add_curvature(multipliers, slots, bounds, theta, residual, matrix)
            _add_penalty(held, scale, matrix)
        while ridge < _MOST_RIDGE:
            if factorise(matrix, scale, ridge, factor):
                held_step(factor, scale, score, axes, step)
                for p in range(size):
                    trial[p] = theta[p] + step[p]
                predict(offset, multipliers, slots, bounds, trial, new_eta)
                moments(logit, exposure, new_eta, new_cumulant, mean, variance)
                # Summed as differences, whose rounding is far below that of the totals.
                gain = 0.0
                for i in range(cells):
                    gain += deaths[i] * (new_eta[i] - eta[i]) - (new_cumulant[i] - cumulant[i])
                if 2.0 * gain >= -rounding:
                    settled = _dot(score, step) < TOLERANCE
                    if settled and ridge < 2.0 * FIRST_RIDGE:
                        status = CONVERGED
                    for p in range(size):
                        theta[p] = trial[p]
                    eta, new_eta, cumulant, new_cumulant = new_eta, eta, new_cumulant, cumulant
                    gains[steps % _FLAT_STEPS] = 2.0 * gain
                    steps += 1
                    ridge = max(ridge / 10.0, LEAST_RIDGE)
                    break
            ridge *= 10.0
    if status != CONVERGED and steps >= _FLAT_STEPS and gains.sum() < _FLAT_GAIN:
        status = FLAT
    return status, steps, _dot(deaths, eta) - cumulant.sum()
