"""A Kalman filter for Poisson deaths, each year's posterior being the normal one at its mode.

    state(t + 1) = transition state(t) + noise
    u(t)         = observation state(t) + passing noise
    deaths       ~ Poisson(expected exp(u . design)),  with a block of u for each sex

Let u have the prior mean u0 and covariance S, and let C be the state's covariance with it. The mode
is u = u0 + S a, where a is the score at that mode. If J is Fisher's information there, the state's
mean moves by C a and its covariance falls by C (I + J S)^-1 J C'. S is never inverted, so it may be
singular, and a year or an age with no exposure needs no special treatment.
"""

import numpy as np

from xlmort_core.compiling import Flags, Floats, kernel
from xlmort_core.vector_math import exp

_MOST_STEPS = 100
# Newton's steps converge quadratically, so the error after a step of this size is about its square.
_TOLERANCE = 1e-7


@kernel
def _multiply(left: Floats, right: Floats, out: Floats) -> None:
    """out = left right. The zeros of ``left`` are skipped."""
    for i in range(left.shape[0]):
        for j in range(right.shape[1]):
            out[i, j] = 0.0
        for k in range(left.shape[1]):
            weight = left[i, k]
            if weight != 0.0:
                for j in range(right.shape[1]):
                    out[i, j] += weight * right[k, j]


@kernel
def _apply(matrix: Floats, vector: Floats, out: Floats) -> None:
    """out = matrix vector."""
    for i in range(out.size):
        total = 0.0
        for j in range(vector.size):
            total += matrix[i, j] * vector[j]
        out[i] = total


@kernel
def _sandwich(
    matrix: Floats, covariance: Floats, noise: Floats, product: Floats, out: Floats
) -> None:
    """product = matrix covariance, and then out = product matrix' + noise, exactly symmetric."""
    _multiply(matrix, covariance, product)
    for i in range(len(out)):
        for j in range(i + 1):
            out[i, j] = noise[i, j]
        for k in range(matrix.shape[1]):
            weight = matrix[i, k]
            if weight != 0.0:
                for j in range(i + 1):
                    out[i, j] += weight * product[j, k]
        for j in range(i):
            out[j, i] = out[i, j]


@kernel
def _solve(matrix: Floats, right: Floats) -> None:
    """Replace ``right`` by matrix^-1 right, by elimination with pivoting. ``matrix`` is lost."""
    size, columns = right.shape
    for k in range(size):
        pivot = k
        for i in range(k + 1, size):
            if abs(matrix[i, k]) > abs(matrix[pivot, k]):
                pivot = i
        for j in range(k, size):
            matrix[k, j], matrix[pivot, j] = matrix[pivot, j], matrix[k, j]
        for j in range(columns):
            right[k, j], right[pivot, j] = right[pivot, j], right[k, j]
        for i in range(k + 1, size):
            weight = matrix[i, k] / matrix[k, k]
            for j in range(k + 1, size):
                matrix[i, j] -= weight * matrix[k, j]
            for j in range(columns):
                right[i, j] -= weight * right[k, j]
    for k in range(size - 1, -1, -1):
        for j in range(columns):
            total = right[k, j]
            for i in range(k + 1, size):
                total -= matrix[k, i] * right[i, j]
            right[k, j] = total / matrix[k, k]


@kernel
def _score_and_information(
    design: Floats,
    deaths: Floats,
    expected: Floats,
    u: Floats,
    fitted: Floats,
    score: Floats,
    information: Floats,
) -> None:
    """Fill the Poisson likelihood's score and the blocks of its information, one for each sex."""
    terms, ages = design.shape
    for sex in range(len(deaths)):
        first = sex * terms
        for x in range(ages):
            fitted[x] = 0.0
        for i in range(terms):
            coefficient = u[first + i]
            for x in range(ages):
                fitted[x] += coefficient * design[i, x]
        for x in range(ages):
            fitted[x] = expected[sex, x] * exp(fitted[x])
        for i in range(first, first + terms):
            score[i] = 0.0
            for j in range(first, first + terms):
                information[i, j] = 0.0
        for i in range(terms):
            # A knot's term is zero at most ages.
            low, high = 0, ages
            while low < high and design[i, low] == 0.0:
                low += 1
            while low < high and design[i, high - 1] == 0.0:
                high -= 1
            total = 0.0
            for x in range(low, high):
                total += design[i, x] * (deaths[sex, x] - fitted[x])
            score[first + i] = total
            for j in range(i + 1):
                total = 0.0
                for x in range(low, high):
                    total += design[i, x] * design[j, x] * fitted[x]
                information[first + i, first + j] = information[first + j, first + i] = total


@kernel
def _curvature(information: Floats, prior: Floats, out: Floats) -> None:
    """out = I + J S."""
    _multiply(information, prior, out)
    for i in range(len(out)):
        out[i, i] += 1.0


@kernel
def _find_mode(
    design: Floats,
    deaths: Floats,
    expected: Floats,
    prior: Floats,
    u: Floats,
    pull: Floats,
    information: Floats,
) -> bool:
    """Move ``u`` from its prior mean to the mode, and fill a (``pull``) and J. False on failure."""
    size = u.size
    fitted, score, move = np.empty(design.shape[1]), np.empty(size), np.empty(size)
    curvature, step = np.empty((size, size)), np.empty((size, 1))
    for i in range(size):
        pull[i] = 0.0
    for _ in range(_MOST_STEPS):
        _score_and_information(design, deaths, expected, u, fitted, score, information)
        _curvature(information, prior, curvature)
        for i in range(size):
            step[i, 0] = score[i] - pull[i]
        _solve(curvature, step)
        for i in range(size):
            score[i] = step[i, 0]
        _apply(prior, score, move)
        largest = 0.0
        for i in range(size):
            if not abs(move[i]) <= largest:
                largest = abs(move[i])
        # A whole step can overshoot without limit where deaths are far above those expected.
        share = 1.0 / largest if largest > 1.0 else 1.0
        for i in range(size):
            pull[i] += share * score[i]
            u[i] += share * move[i]
        if largest < _TOLERANCE:
            return True
    return False


@kernel
def filter_deaths(
    transition: Floats,
    observation: Floats,
    noises: Floats,
    passing: Floats,
    design: Floats,
    deaths: Floats,
    expected: Floats,
    first_mean: Floats,
    first_covariance: Floats,
    needs_last_covariance: bool,
    means: Floats,
    modes: Floats,
    covariances: Floats,
    weights: Floats,
    converged: Flags,
) -> None:
    """Filter each trial's deaths, starting from the same prior for the first year's state.

    ``deaths`` and ``expected`` are trials by years by sexes by ages. ``noises`` holds the
    covariance of the step into each year, of which the first is not used, and ``passing`` that of
    each year's passing noise.

    The state's ``means`` and the ``modes`` of u are filled for every trial and year. The state's
    ``covariances``, and the ``weights`` (I + J S)^-1 J, are by year, and are the last trial's.
    """
    size, states = observation.shape
    years = deaths.shape[1]
    prior, information, curvature = (
        np.empty((size, size)),
        np.zeros((size, size)),
        np.empty((size, size)),
    )
    cross, weighted = np.empty((size, states)), np.empty((size, states))
    moved, pull = np.empty((states, states)), np.empty(size)
    for trial in range(len(deaths)):
        converged[trial] = True
        for t in range(years):
            mean, covariance, u = means[trial, t], covariances[t], modes[trial, t]
            if t == 0:
                for i in range(states):
                    mean[i] = first_mean[i]
                    for j in range(states):
                        covariance[i, j] = first_covariance[i, j]
            else:
                _apply(transition, means[trial, t - 1], mean)
                _sandwich(transition, covariances[t - 1], noises[t], moved, covariance)
            _apply(observation, mean, u)
            _sandwich(observation, covariance, passing[t], cross, prior)
            if not _find_mode(
                design, deaths[trial, t], expected[trial, t], prior, u, pull, information
            ):
                converged[trial] = False
            for k in range(size):
                for i in range(states):
                    mean[i] += cross[k, i] * pull[k]
            if t == years - 1 and not needs_last_covariance:
                continue
            _curvature(information, prior, curvature)
            for i in range(size):
                for j in range(size):
                    weights[t, i, j] = information[i, j]
            _solve(curvature, weights[t])
            _multiply(weights[t], cross, weighted)
            for i in range(states):
                for k in range(size):
                    weight = cross[k, i]
                    for j in range(i + 1):
                        covariance[i, j] -= weight * weighted[k, j]
                for j in range(i):
                    covariance[j, i] = covariance[i, j]
