"""Log rates by age as P-splines, for many years at once, each with its own smoothing.

    log mu = B a,  minimising  deviance + lambda |D2 a|^2 + the shapes' penalties

The sum is convex, so Newton's steps with halving find its minimum. Of the lambdas given, each curve
takes that with the least deviance + log(cells with weight) ED, where ED = trace(H^-1 B'WB) and H is
B'WB plus the penalties that bind.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from xlmort.arrays import Flags, Floats
from xlmort.errors import InputError
from xlmort.models.likelihood import deviances
from xlmort.models.splines.axes import Axis, Shape, differences

_MOST_STEPS = 200
_MOST_HALVINGS = 40
_TOLERANCE = 1e-8
HIGHEST_LOG_RATE = 50.0


@dataclass(frozen=True, eq=False)
class Curves:
    """Fitted P-splines. Each array has a row for each curve.

    ``dimension`` is the effective dimension, and ``covariance`` that of the coefficients, H^-1.
    """

    axis: Axis
    coefficients: Floats
    smoothing: Floats
    dimension: Floats
    deviance: Floats
    converged: Flags
    covariance: Floats

    def log_rates(self, ages: Floats) -> Floats:
        """The log rates at any ages on the axis, as curves by ages."""
        return self.coefficients @ self.axis.design(ages).T

    def standard_errors(self, ages: Floats) -> Floats:
        """The standard errors of the log rates, if the deaths are Poisson."""
        design = self.axis.design(ages)
        return np.sqrt(((design @ self.covariance) * design).sum(axis=-1))


def smooth_curves(
    deaths: Floats,
    exposure: Floats,
    ages: Floats,
    axis: Axis,
    smoothings: Sequence[float] | Floats,
    shapes: Sequence[Shape] = (),
) -> Curves:
    """Smooth each row of deaths and exposure, whose columns lie at ``ages`` on the axis.

    The axis may run past the ages: the penalty carries the curve on along a straight line.
    """
    seen = (exposure > 0) & np.isfinite(deaths)
    deaths, exposure = np.where(seen, deaths, 0.0), np.where(seen, exposure, 0.0)
    if ((deaths > 0).sum(axis=1) < 2).any():
        raise InputError("a spline needs deaths at two ages or more. Pool years, or add data.")
    problem = _Problem(axis, ages, shapes)
    coefficients, price = problem.start(deaths, exposure), np.log(seen.sum(axis=1))
    least = np.full(len(deaths), np.inf)
    kept: list[Any] = []
    # From the stiffest down, so that each fit starts close to its answer.
    for smoothing in sorted(smoothings, reverse=True):
        coefficients, converged = problem.solve(coefficients, deaths, exposure, smoothing)
        expected = problem.expected(coefficients, exposure)
        gram, hessian, _ = problem.equations(coefficients, deaths, exposure, smoothing)
        covariance = np.linalg.inv(hessian)
        dimension = (covariance * gram).sum(axis=(1, 2))
        deviance = deviances("log", deaths, exposure, expected).sum(axis=1)
        results = coefficients, np.full(len(deaths), smoothing), dimension, deviance
        score = deviance + price * dimension
        kept = kept or [np.array(new) for new in (*results, converged, covariance)]
        for old, new in zip(kept, (*results, converged, covariance), strict=True):
            old[score < least] = new[score < least]
        least = np.minimum(least, score)
    return Curves(axis, *kept)


class _Problem:
    """The design and penalties that all the curves share, and the steps that fit them."""

    def __init__(self, axis: Axis, ages: Floats, shapes: Sequence[Shape]) -> None:
        self.design, self.bends = axis.design(ages), differences(axis.size, 2)
        rules = [shape.rules(axis) for shape in shapes]
        counts = [len(rows) for rows in rules]
        self.rules = np.vstack([np.empty((0, axis.size)), *rules])
        self.margins = np.repeat([shape.margin for shape in shapes], counts)
        self.weights = np.repeat([shape.weight for shape in shapes], counts)

    def start(self, deaths: Floats, exposure: Floats) -> Floats:
        """Starting coefficients, by least squares on the crude log rates."""
        weights = np.where(exposure > 0, deaths + 0.1, 0.0)
        logs = np.log((deaths + 0.1) / np.where(exposure > 0, exposure, 1.0))
        matrix = _gram(self.design, weights) + 100 * self.bends.T @ self.bends
        return np.linalg.solve(matrix, ((weights * logs) @ self.design)[..., None])[..., 0]

    def expected(self, a: Floats, exposure: Floats) -> Floats:
        return exposure * np.exp(np.minimum(a @ self.design.T, HIGHEST_LOG_RATE))

    def shortfalls(self, a: Floats) -> Floats:
        """How far each of the shapes' rules falls below its margin, or zero if it is met."""
        return np.minimum(a @ self.rules.T - self.margins, 0.0)

    def objective(self, a: Floats, deaths: Floats, exposure: Floats, smoothing: float) -> Floats:
        misfit = deviances("log", deaths, exposure, self.expected(a, exposure)).sum(axis=1)
        roughness = ((a @ self.bends.T) ** 2).sum(axis=1)
        return misfit + smoothing * roughness + self.shortfalls(a) ** 2 @ self.weights

    def equations(
        self, a: Floats, deaths: Floats, exposure: Floats, smoothing: float
    ) -> tuple[Floats, Floats, Floats]:
        """The information B'WB, the penalised information H, and the score."""
        expected, short = self.expected(a, exposure), self.shortfalls(a)
        gram = _gram(self.design, expected)
        hessian = gram + smoothing * self.bends.T @ self.bends
        hessian += _gram(self.rules, (short < 0) * self.weights)
        score = (deaths - expected) @ self.design - smoothing * (a @ self.bends.T) @ self.bends
        return gram, hessian, score - (short * self.weights) @ self.rules

    def solve(
        self, a: Floats, deaths: Floats, exposure: Floats, smoothing: float
    ) -> tuple[Floats, Flags]:
        """Minimise each curve's objective from the coefficients ``a``, and say which converged."""
        a, moving = a.copy(), np.ones(len(a), dtype=bool)
        for _ in range(_MOST_STEPS):
            now, data = a[moving], (deaths[moving], exposure[moving], smoothing)
            _, hessian, score = self.equations(now, *data)
            step = np.linalg.solve(hessian, score[..., None])[..., 0]
            before = self.objective(now, *data)
            settled = (step * score).sum(axis=1) < _TOLERANCE * (1 + before / 1e3)
            for _ in range(_MOST_HALVINGS):
                worse = ~(self.objective(now + step, *data) <= before + _TOLERANCE * (1 + before))
                if not worse.any():
                    break
                step[worse] /= 2
            a[moving] += step
            moving[moving] = ~settled
            if not moving.any():
                break
        return a, ~moving


def _gram(rows: Floats, weights: Floats) -> Floats:
    """The matrix rows' diag(w) rows, for each row w of the weights."""
    return (rows.T * weights[:, None]) @ rows
