"""The exact Gaussian likelihood of an ARIMA(p, d, q) series, by the Kalman filter, and its maximum.

    z(t) = ar . (z(t-1), ..., z(t-p)) + e(t) + ma . (e(t-1), ..., e(t-q)),    z = d-th difference

The state is the series itself, for d = 2 its difference, and then z in Harvey's (1989) form. The
first d values are taken as given. Coefficients are searched for as the inverse tanh of partial
autocorrelations (Jones, 1980), so that every candidate is stationary and invertible.
"""

import math

import numpy as np

from xlmort_core.compiling import Flags, Floats, kernel

# tanh of this is 0.9999.
_EDGE = 5.0


@kernel
def coefficients(free: Floats) -> Floats:
    """Of a stationary autoregression, by the Durbin-Levinson recursion."""
    ar, earlier = np.zeros(free.size), np.zeros(free.size)
    for k in range(free.size):
        ar[k] = math.tanh(min(max(free[k], -_EDGE), _EDGE))
        for j in range(k):
            ar[j] = earlier[j] - ar[k] * earlier[k - 1 - j]
        for j in range(k + 1):
            earlier[j] = ar[j]
    return ar


@kernel
def state_space(free: Floats, p: int, d: int) -> tuple[Floats, Floats]:
    """state(t) = transition state(t-1) + impulse e(t)."""
    ar, negated_ma = coefficients(free[:p]), coefficients(free[p:])
    levels = max(d, 1)
    size = levels + max(p, negated_ma.size + 1)
    transition, impulse = np.zeros((size, size)), np.zeros(size)
    for i in range(size):
        lag = max(i - levels, 0)
        impulse[i] = 1.0 if lag == 0 else -negated_ma[lag - 1] if lag <= negated_ma.size else 0.0
        transition[i, levels] = ar[lag] if lag < p else 0.0
        if levels + lag + 1 < size:
            transition[i, levels + lag + 1] = 1.0
        for j in range(i, d):
            transition[i, j] = 1.0
    return transition, impulse


@kernel
def _product(left: Floats, right: Floats, out: Floats) -> None:
    """out = left right'."""
    for i in range(len(left)):
        for j in range(len(right)):
            total = 0.0
            for k in range(left.shape[1]):
                total += left[i, k] * right[j, k]
            out[i, j] = total


@kernel
def _first_covariance(transition: Floats, impulse: Floats, levels: int) -> Floats:
    """The levels are known, and the rest of the state has its stationary distribution."""
    size = impulse.size
    covariance, power = np.zeros((size, size)), np.zeros((size, size))
    half, added = np.empty((size, size)), np.empty((size, size))
    for i in range(levels, size):
        for j in range(levels, size):
            covariance[i, j], power[i, j] = impulse[i] * impulse[j], transition[i, j]
    # Each round doubles the number of past shocks that are summed.
    for _ in range(40):
        _product(power, covariance, half)
        _product(half, power, added)
        largest = 0.0
        for i in range(size):
            for j in range(size):
                covariance[i, j] += added[i, j]
                half[i, j] = power[j, i]
                largest = max(largest, abs(power[i, j]))
        if largest < 1e-9:
            break
        _product(power, half, added)
        power, added = added, power
    return covariance


@kernel
def whiten(
    free: Floats, p: int, d: int, series: Floats, observed: Flags, errors: Floats
) -> tuple[float, Floats, Floats]:
    """Fill ``errors`` with each row of ``series``'s errors of prediction, scaled to one variance.

    They are 0 where there is none. Gives the sum of the logs of their relative variances, each
    row's last state, and that state's covariance for shocks of variance 1.
    """
    transition, impulse = state_space(free, p, d)
    size = impulse.size
    covariance = _first_covariance(transition, impulse, max(d, 1))
    states, moved = np.zeros((len(series), size)), np.empty((len(series), size))
    half, gain = np.empty((size, size)), np.empty(size)
    for row in range(len(series) if d else 0):
        states[row, 0] = series[row, d - 1]
        if d == 2:
            states[row, 1] = series[row, 1] - series[row, 0]
    errors.fill(0.0)
    log_variances = 0.0
    for t in range(d, observed.size):
        _product(states, transition, moved)
        states, moved = moved, states
        _product(transition, covariance, half)
        _product(half, transition, covariance)
        for i in range(size):
            for j in range(size):
                covariance[i, j] += impulse[i] * impulse[j]
        if not observed[t]:
            continue
        variance = covariance[0, 0]
        log_variances += math.log(variance)
        for i in range(size):
            gain[i] = covariance[i, 0] / variance
        for row in range(len(series)):
            error = series[row, t] - states[row, 0]
            errors[row, t] = error / math.sqrt(variance)
            for i in range(size):
                states[row, i] += gain[i] * error
        for i in range(size):
            for j in range(size):
                covariance[i, j] -= gain[i] * gain[j] * variance
    return log_variances, states, covariance


@kernel
def _autoregression_sums(free: Floats, d: int, series: Floats) -> tuple[float, float, float, float]:
    """What ``_sums`` gives for an autoregression with no gaps, which needs no Kalman filter.

    Each of the first values is predicted from those before it, by the coefficients that the
    Durbin-Levinson recursion has reached by then.
    """
    p, count = free.size, series.shape[1] - d
    work = np.empty((5, count + d + p))
    values, ones, partial, ar, earlier = work[0], work[1], work[2], work[3], work[4]
    for t in range(count + d):
        values[t], ones[t] = series[0, t], series[1, t]
    for _ in range(d):
        for t in range(count + d - 1):
            values[t], ones[t] = values[t + 1] - values[t], ones[t + 1] - ones[t]
    precision = 1.0
    for k in range(p):
        partial[k] = math.tanh(min(max(free[k], -_EDGE), _EDGE))
        precision *= 1.0 - partial[k] ** 2
    determinant, squares, products, own_squares = 1.0, 0.0, 0.0, 0.0
    for t in range(count):
        error, effect = values[t], ones[t]
        for j in range(min(t, p)):
            error -= ar[j] * values[np.uint64(t - 1 - j)]
            effect -= ar[j] * ones[np.uint64(t - 1 - j)]
        squares += precision * error * error
        products += precision * error * effect
        own_squares += precision * effect * effect
        if t < p:
            determinant *= precision
            precision /= 1.0 - partial[t] ** 2
            ar[t] = partial[t]
            for j in range(t):
                ar[j] = earlier[j] - partial[t] * earlier[t - 1 - j]
            for j in range(t + 1):
                earlier[j] = ar[j]
    return -math.log(determinant), squares, products, own_squares


@kernel
def _sums(
    free: Floats, p: int, d: int, series: Floats, observed: Flags
) -> tuple[float, float, float, float]:
    """The sum of the logs of the errors' variances, and the sums of products of the rows' errors.

    The products are the first row's with itself and with the second, and the second's with itself.
    """
    errors, products = np.empty_like(series), np.empty((2, 2))
    log_variances = whiten(free, p, d, series, observed, errors)[0]
    _product(errors, errors, products)
    return log_variances, products[0, 0], products[0, 1], products[1, 1]


@kernel
def _loss(free: Floats, p: int, d: int, series: Floats, observed: Flags) -> float:
    """-2 log-likelihood, less a constant, at the best variance and multiple of the second row."""
    count = observed.sum()
    if free.size == p and count == observed.size:
        log_variances, squares, products, own_squares = _autoregression_sums(free, d, series)
    else:
        log_variances, squares, products, own_squares = _sums(free, p, d, series, observed)
    squares -= products**2 / max(own_squares, 1e-300)
    loss = (count - d) * math.log(max(squares, 1e-30)) + log_variances
    for value in free:
        loss += max(abs(value) - _EDGE, 0.0)
    return loss if math.isfinite(loss) else math.inf


@kernel
def search(p: int, d: int, series: Floats, observed: Flags, free: Floats) -> float:
    """Improve ``free`` in place by Nelder and Mead's (1965) simplex, and give the loss there.

    ``series`` has two rows: the values, and what a constant of 1 adds to them.
    """
    size = free.size
    corners, losses = np.empty((size + 1, size)), np.empty(size + 1)
    for c in range(size + 1):
        for i in range(size):
            corners[c, i] = free[i] + (0.3 if c == i + 1 else 0.0)
        losses[c] = _loss(corners[c], p, d, series, observed)
    centre, trial, kept = np.empty(size), np.empty(size), np.empty(size)
    for _ in range(1000 * size):
        best, worst = np.argmin(losses), np.argmax(losses)
        second, width = -math.inf, 0.0
        centre.fill(0.0)
        for c in range(size + 1):
            second = max(second, losses[c]) if c != worst else second
            for i in range(size):
                centre[i] += corners[c, i] / size if c != worst else 0.0
                width = max(width, abs(corners[c, i] - corners[best, i]))
        if best == worst or (losses[worst] - losses[best] < 1e-9 and width < 1e-4):
            break
        # Reflect the worst corner; then try further if that is the best, or nearer if it is poor.
        reach, lowest = 1.0, losses[worst]
        for attempt in range(2):
            for i in range(size):
                trial[i] = centre[i] + reach * (centre[i] - corners[worst, i])
            loss = _loss(trial, p, d, series, observed)
            if loss < lowest:
                lowest, kept, trial = loss, trial, kept
            if attempt or losses[best] <= loss < second:
                break
            reach = 2.0 if loss < losses[best] else 0.5 if loss < losses[worst] else -0.5
        improved = lowest < losses[worst]
        for c in range(size + 1):
            if c == worst if improved else c != best:
                for i in range(size):
                    corners[c, i] = kept[i] if improved else (corners[c, i] + corners[best, i]) / 2
                losses[c] = lowest if improved else _loss(corners[c], p, d, series, observed)
    best = np.argmin(losses)
    for i in range(size):
        free[i] = corners[best, i]
    return losses[best]


@kernel
def fit_autoregressions(d: int, values: Floats, searches: int, ar: Floats, means: Floats) -> None:
    """Fit an ARIMA(p, d, 0) with a constant to each row of ``values``. d is 0 or 1.

    Fill ``ar``, lags by rows, and the ``means`` of the values or of their changes. Each search
    starts where the one before it ended.
    """
    p, count = len(ar), values.shape[1]
    series, observed = np.empty((2, count)), np.ones(count, dtype=np.bool_)
    for row in range(len(values)):
        for t in range(count):
            series[0, t], series[1, t] = values[row, t], t if d else 1.0
        free = np.zeros(p)
        for _ in range(searches):
            search(p, d, series, observed, free)
        sums, found = _autoregression_sums(free, d, series), coefficients(free)
        means[row] = sums[2] / sums[3]
        for j in range(p):
            ar[j, row] = found[j]
