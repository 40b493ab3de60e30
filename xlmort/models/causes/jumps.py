"""Telling an index's jumps from its trend, by a thin-plate regression spline and GCV."""

import numpy as np

from xlmort.arrays import Floats, Ints

_BASIS = 10
_POINTS, _REFINEMENTS = 101, 4
# How far past the weights that matter the search goes, in natural logs.
_MARGIN = 14.0


def jumps(years: Ints, values: Floats, indicators: Floats) -> Floats:
    """Estimate the jumps A in values = g(year) + indicators A + noise, where g is smooth.

    g is a line plus the leading eigenvectors of |t - s|^3 / 12, whose roughness is penalised with
    the weight that minimises n RSS / (n - the trace of the hat matrix)^2. It is what R's mgcv fits.

    >>> years = np.arange(1990, 2010)
    >>> early = 1.0 * (years < 2001)
    >>> jumps(years, 3 * early - 0.5 * years, early[:, None]).round(6).tolist()
    [3.0]
    """
    count, u = indicators.shape[1], years - years.mean()
    if not count:
        return np.zeros(0)
    free = np.column_stack([indicators, np.ones(u.size), u])
    # One residual degree of freedom is kept, or GCV could interpolate a short series.
    bends = _bends(u, min(_BASIS, u.size - count - 1))
    if bends.size:
        basis = np.linalg.qr(free)[0]
        rest, target = (columns - basis @ (basis.T @ columns) for columns in (bends, values))
        left, sizes, right = np.linalg.svd(rest, full_matrices=False)
        along = left.T @ target
        missed = float(((target - left @ along) ** 2).sum())
        weight = _best_weight(sizes**2, along**2, missed, u.size - free.shape[1])
        values = values - bends @ (right.T @ (along * sizes / (sizes**2 + weight)))
    return np.linalg.lstsq(free, values)[0][:count]


def _bends(u: Floats, size: int) -> Floats:
    """The penalised columns of a basis of this size, scaled so that the penalty is their square."""
    if size < 3:
        return np.empty((u.size, 0))
    roots, vectors = np.linalg.eigh(np.abs(u[:, None] - u) ** 3 / 12)
    kept = np.argsort(-np.abs(roots))[:size]
    roots, vectors = roots[kept], vectors[:, kept]
    null = np.linalg.svd(np.vstack([np.ones(u.size), u]) @ vectors)[2][2:].T
    penalties, axes = np.linalg.eigh((null.T * roots) @ null)
    return (vectors * roots) @ null @ axes / np.sqrt(penalties)


def _best_weight(sizes: Floats, along: Floats, missed: float, freedom: int) -> float:
    """The penalty's weight that minimises GCV.

    GCV can have several minima, so a grid is searched, and then finer grids about its best point.
    """
    largest = np.log(sizes.max())
    low, high = np.log(max(sizes.min(), 1e-14 * sizes.max())) - _MARGIN, largest + _MARGIN
    for _ in range(_REFINEMENTS):
        logs = np.linspace(low, high, _POINTS)
        shrunk = 1 / (1 + sizes * np.exp(-logs[:, None]))
        scores = (missed + shrunk**2 @ along) / (freedom - (1 - shrunk).sum(axis=1)) ** 2
        best = int(scores.argmin())
        low, high = logs[max(best - 1, 0)], logs[min(best + 1, _POINTS - 1)]
    return float(np.exp(logs[best]))
