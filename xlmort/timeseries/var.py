"""First-order vector autoregressions, estimated by least squares.

y(t) = transition y(t-1) + noise reverts to zero. ``fit_reverting`` adds a constant, and
``trending_var`` a constant and a slope in time. ``Changes`` models annual changes in the same way.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.timeseries.error_correction import STABLE_LIMIT
from xlmort.timeseries.process import LinearProcess, covariance_root

RESCALED_RADIUS = 0.99


def adjacent_pairs(years: Ints, values: Floats) -> tuple[Floats, Floats]:
    """The values in each year that has a next year, and in that next year."""
    adjacent = np.diff(years) == 1
    return values[:-1][adjacent], values[1:][adjacent]


def diagonal_transition(years: Ints, values: Floats) -> Floats:
    """A transition fitted series by series, with each slope between 0 and the stable limit."""
    before, after = adjacent_pairs(years, values)
    ridge = 1e-12
    slopes = ((before * after).sum(axis=0) + ridge) / ((before**2).sum(axis=0) + ridge)
    return np.diag(np.clip(slopes, 0.0, STABLE_LIMIT))


def full_transition(years: Ints, values: Floats) -> Floats:
    """A full transition, scaled down if need be so that no eigenvalue passes the stable limit."""
    before, after = adjacent_pairs(years, values)
    transition = np.linalg.lstsq(before, after, rcond=1e-6)[0].T.astype(np.float64)
    return transition * STABLE_LIMIT / max(spectral_radius(transition), STABLE_LIMIT)


def spectral_radius(transition: Floats) -> float:
    """The share of the slowest deviation that is left after a year."""
    return float(np.abs(np.linalg.eigvals(transition)).max())


def half_life(persistence: float) -> float:
    """Years for a deviation to halve.

    >>> round(half_life(0.99))
    69
    """
    if persistence >= 1:
        return math.inf
    return math.log(0.5) / math.log(persistence) if persistence > 0 else 0.0


@dataclass(frozen=True, eq=False)
class Reverting:
    """A fitted VAR(1) with a constant.

    ``radius`` is its spectral radius as estimated. If that is 1 or more, the process has been
    rescaled so that it reverts.
    """

    process: LinearProcess
    radius: float


def fewest_pairs(series: int) -> int:
    """The pairs of successive years below which the noise cannot have full rank."""
    return 2 * series + 1


def fit_reverting(years: Ints, values: Floats) -> list[Reverting]:
    """Fit a VAR(1) with a constant to each sample, from values as samples by years by series.

    A process that would not revert is rescaled, and made to revert to its sample's mean.
    """
    before, after = (side.swapaxes(0, 1) for side in adjacent_pairs(years, values.swapaxes(0, 1)))
    start, end = before.mean(axis=1, keepdims=True), after.mean(axis=1, keepdims=True)
    slopes = np.linalg.pinv(before - start) @ (after - end)
    errors = after - end - (before - start) @ slopes
    noises = errors.swapaxes(1, 2) @ errors / (errors.shape[1] - errors.shape[2] - 1)
    radii = np.abs(np.linalg.eigvals(slopes)).max(axis=1)
    explosive = radii >= 1
    slopes[explosive] *= RESCALED_RADIUS / radii[explosive, None, None]
    start[explosive] = end[explosive] = values[explosive].mean(axis=1, keepdims=True)
    transitions, constants = slopes.swapaxes(1, 2).copy(), (end - start @ slopes)[:, 0]
    year, known = int(years[-1]), np.zeros_like(noises[0])
    parts = zip(values[:, -1].copy(), transitions, constants, noises, radii.tolist(), strict=True)
    return [
        Reverting(LinearProcess(year, state, transition, constant, noise, known), radius)
        for state, transition, constant, noise, radius in parts
    ]


def trending_var(years: Ints, values: Floats) -> tuple[LinearProcess, Floats]:
    """Fit a VAR(1) with a constant and a trend, and give the process and its errors.

    The state of the process is the values, and then the years elapsed.
    """
    size, state = values.shape[1], np.column_stack([values, years - years[-1]])
    before, after = adjacent_pairs(years, state)
    design = np.column_stack([before, np.ones(len(before))])
    coefficients = np.linalg.lstsq(design, after[:, :size], rcond=1e-9)[0]
    errors = after[:, :size] - design @ coefficients
    transition, (noise, uncertainty) = np.eye(size + 1), np.zeros((2, size + 1, size + 1))
    transition[:size] = coefficients[:-1].T
    noise[:size, :size] = errors.T @ errors / (len(errors) - len(coefficients))
    constant = np.append(coefficients[-1], 1.0)
    return LinearProcess(
        int(years[-1]), state[-1], transition, constant, noise, uncertainty
    ), errors


@dataclass(frozen=True, eq=False)
class Changes:
    """A VAR(1) with a constant for the annual changes of two series.

    The model is change = constant + transition change_before + error. ``last`` is the latest
    change, and ``errors`` has a row for each of ``years``.
    """

    constant: Floats
    transition: Floats
    last: Floats
    years: Ints
    errors: Floats
    correlation: float
    unstable: bool

    @classmethod
    def of(cls, years: Ints, values: Floats) -> "Changes":
        """Fit by least squares. If that would be unstable, the changes are taken as independent."""
        changes = np.diff(values, axis=0) / np.diff(years)[:, None]
        single = np.diff(years) == 1
        before, after = adjacent_pairs(years[1:][single], changes[single])
        centred = before - before.mean(axis=0), after - after.mean(axis=0)
        # The ridge keeps a series that is nothing but rounding from seeming to persist.
        squares = centred[0].T @ centred[0] + 1e-12 * np.eye(2)
        transition = np.linalg.solve(squares, centred[0].T @ centred[1]).T
        unstable = spectral_radius(transition) > STABLE_LIMIT
        transition = transition * (not unstable)
        constant = after.mean(axis=0) - transition @ before.mean(axis=0)
        error_years = years[1:][single][1:][np.diff(years[1:][single]) == 1]
        errors = after - constant - before @ transition.T
        correlation = float(squares[0, 1] / np.sqrt(squares[0, 0] * squares[1, 1]))
        return cls(constant, transition, changes[-1], error_years, errors, correlation, unstable)

    @cached_property
    def noise(self) -> Floats:
        """The covariance of the errors."""
        return self.errors.T @ self.errors / max(len(self.errors) - 3, 1)

    @property
    def drift(self) -> Floats:
        """The annual change that the series settle to."""
        return np.linalg.solve(np.eye(2) - self.transition, self.constant).astype(np.float64)

    def totals(self, draws: Floats) -> Floats:
        """The change since the last year, from standard normal draws: years by 2 by paths."""
        moves, change = covariance_root(self.noise) @ draws, self.last[:, None]
        for move in moves:
            move += self.constant[:, None] + self.transition @ change
            change = move
        return np.cumsum(moves, axis=0)
