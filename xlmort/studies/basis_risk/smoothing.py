"""An additive model of two penalised cubic splines, with its penalties by cross-validation."""

from itertools import product

import numpy as np

from xlmort.arrays import Floats

_PENALTIES = np.logspace(-6, 3, 19)


def additive_fit(first: Floats, second: Floats, values: Floats) -> Floats:
    """s(first) + s(second) at each point, with the least generalised cross-validation score."""
    knots, places = zip(*(np.unique(x, return_inverse=True) for x in (first, second)), strict=True)
    design = np.hstack([np.eye(k.size)[at] for k, at in zip(knots, places, strict=True)])
    gram, totals, split = design.T @ design, design.T @ values, knots[0].size
    roughness = [_roughness(axis_knots) for axis_knots in knots]

    def scored(weights: tuple[float, ...]) -> tuple[float, Floats]:
        matrix = gram.copy()
        matrix[:split, :split] += weights[0] * roughness[0]
        # Only the sum of the two splines' levels is determined, so the second's is held at zero.
        matrix[split:, split:] += weights[1] * roughness[1] + 1.0
        inverse = np.linalg.pinv(matrix, hermitian=True)
        fitted = design @ (inverse @ totals)
        freedom = max(values.size - np.sum(inverse * gram), 1e-6)
        return float(np.sum((values - fitted) ** 2) / freedom**2), fitted

    return min(map(scored, product(_PENALTIES, repeat=2)), key=lambda fit: fit[0])[1]


def _roughness(knots: Floats) -> Floats:
    """K, where g' K g is the integral of the squared curvature of the natural spline through g."""
    if knots.size < 3:
        return np.zeros((knots.size, knots.size))
    steps = np.diff(knots) / np.ptp(knots)
    bends = np.diff(np.diff(np.eye(knots.size), axis=0) / steps[:, None], axis=0)
    beside = np.diag(steps[1:-1] / 6, 1)
    overlaps = np.diag((steps[:-1] + steps[1:]) / 3) + beside + beside.T
    return bends.T @ np.linalg.solve(overlaps, bends)
