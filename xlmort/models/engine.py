"""Describing a log-bilinear model to the scoring engine, and fitting it.

    link(rate[i]) = offset[i] + sum over terms of multiplier[i] * product of block[index[i]]

i runs over a flat list of cells, which may come from several data sets. A block is a named vector
of parameters, and any number of terms may use it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from xlmort.arrays import Flags, Floats, Ints
from xlmort.workers.blas import one_blas_thread
from xlmort_core import cholesky, engine, refits

Blocks = Mapping[str, Floats]

MOST_STEPS = 500
STATUSES = {engine.CONVERGED: "converged", engine.FLAT: "flat", engine.FAILED: "failed"}
# An eigenvalue of the scaled information counts as zero below the first of these. Below the second,
# the ridge keeps the engine from the maximum, so a warm start could end elsewhere.
_NO_INFORMATION, _SOME_INFORMATION = 1e-12, 1e-7


@dataclass(frozen=True, eq=False)
class Term:
    """A known multiplier times, for each named block, the parameter that each cell takes of it."""

    factors: Mapping[str, Ints]
    multiplier: Floats | float = 1.0


@dataclass(frozen=True, eq=False)
class Constraint:
    """A linear constraint that is held throughout the fit.

    The sum, over the named blocks, of their weights times their parameters equals ``value``.
    """

    weights: Blocks
    value: float = 0.0


@dataclass(frozen=True, eq=False)
class Solution:
    """The parameters that the engine reached, and how it ended.

    ``status`` is "converged"; "flat", if it ran out of steps but was hardly moving; or "failed".
    ``objective`` is the log-likelihood less the terms that hold no parameter.
    """

    blocks: Blocks
    status: str
    steps: int
    objective: float


@dataclass(frozen=True, eq=False)
class WarmStart:
    """A start from which to fit many trials at once, whose deaths differ only in the last cells.

    ``arguments`` describe the model to the kernel, and ``places`` its blocks in ``theta``.
    """

    arguments: tuple[Any, ...]
    places: Mapping[str, slice]
    theta: Floats

    def fit(self, deaths: Floats, exposure: Floats) -> tuple[Blocks, Flags]:
        """Each block by trial, and which trials converged, from the last cells by trial.

        A trial that does not converge here may still do so when it is fitted by itself.
        """
        thetas = np.repeat(self.theta[:, None], deaths.shape[1], axis=1)
        converged = np.empty(deaths.shape[1], dtype=np.bool_)
        last = [np.array(values, dtype=np.float64, order="C") for values in (deaths, exposure)]
        arguments: tuple[Any, ...] = *self.arguments, *last, thetas, converged
        refits.refit_trials(*arguments)
        return {name: thetas[place] for name, place in self.places.items()}, converged


class Design:
    """A model's terms on a list of cells, ready to be fitted to any deaths in those cells.

    Solving is quickest if ``sizes`` starts with the largest set of blocks that share an index.
    """

    def __init__(
        self,
        sizes: Mapping[str, int],
        terms: Sequence[Term],
        link: str = "log",
        offset: Floats | float = 0.0,
    ) -> None:
        ends = np.cumsum(list(sizes.values())).tolist()
        self._places = {
            name: slice(end - size, end)
            for (name, size), end in zip(sizes.items(), ends, strict=True)
        }
        self._size, self._logit = ends[-1], link == "logit"
        factors = [factor for term in terms for factor in term.factors.items()]
        for name, index in factors:
            # The kernels check nothing, and would write outside their arrays.
            if index.min() < 0 or index.max() >= sizes[name]:
                raise ValueError(f"an index of {name} is outside its {sizes[name]} parameters")
        slots = np.array([self._places[name].start + index for name, index in factors], np.uint32)
        multipliers = np.empty((len(terms), slots.shape[1]))
        for row, term in zip(multipliers, terms, strict=True):
            row[:] = term.multiplier
        bounds = np.cumsum([0, *(len(term.factors) for term in terms)], dtype=np.int64)
        self._terms = multipliers, slots, bounds
        self._offset = offset + np.zeros(slots.shape[1])

    def predict(self, blocks: Blocks) -> Floats:
        """The link of each cell's rate."""
        eta = np.empty_like(self._offset)
        engine.predict(self._offset, *self._terms, self._vector(blocks), eta)
        return eta

    def fit(
        self,
        deaths: Floats,
        exposure: Floats,
        start: Blocks,
        constraints: Sequence[Constraint] = (),
        weights: Floats | float = 1.0,
        most_steps: int = MOST_STEPS,
    ) -> Solution:
        """Maximise the likelihood, from a start that is first moved to meet the constraints.

        Exposure is central for the log link and initial for the logit. A block that ``start``
        leaves out starts at zero.
        """
        deaths, exposure = self._per_cell(deaths * weights), self._per_cell(exposure * weights)
        theta, held = self._started(start, constraints), self._rows(constraints)
        status, steps, objective = engine.maximise(
            self._logit, deaths, exposure, self._offset, *self._terms, held, most_steps, theta
        )
        return Solution(self._blocks(theta), STATUSES[status], steps, objective)

    @one_blas_thread()
    def warm_start(
        self,
        deaths: Floats,
        exposure: Floats,
        start: Blocks,
        constraints: Sequence[Constraint],
        redundant: int,
    ) -> WarmStart | None:
        """Prepare to do what ``fit`` does, for many trials whose deaths are much like these.

        The result is None unless these deaths determine the parameters, but for ``redundant``
        directions within the constraints. No term may have more than two factors.
        """
        multipliers, slots, bounds = self._terms
        if np.diff(bounds).max() > 2:
            raise ValueError("a warm start takes no term with more than two factors")
        typical = self.fit(deaths, exposure, start, constraints)
        if typical.status != "converged":
            return None
        deaths, exposure = self._per_cell(deaths), self._per_cell(exposure)
        eta, (cumulant, mean, variance) = self.predict(typical.blocks), np.empty((3, deaths.size))
        engine.moments(self._logit, exposure, eta, cumulant, mean, variance)
        upper = self._information(self._vector(typical.blocks), deaths - mean, variance)[1]
        held, scale = self._rows(constraints), np.empty(self._size)
        cholesky.unit_scale(upper, scale)
        allowed = scale[:, None] * np.linalg.qr((held * scale).T, "complete")[0][:, len(held) :]
        sizes, directions = np.linalg.eigh(allowed.T @ (upper + np.triu(upper, 1).T) @ allowed)
        if (sizes[:redundant] > _NO_INFORMATION).any() or sizes[redundant] < _SOME_INFORMATION:
            return None
        half = allowed @ directions[:, redundant:] / np.sqrt(sizes[redundant:])
        pairs = np.array([slots[bounds[:-1]], slots[bounds[1:] - 1]]).T.copy()
        model = self._logit, deaths, exposure, self._offset, multipliers, pairs
        steps = np.linalg.qr(held.T)[0].T.copy(), half @ half.T, scale**-2
        return WarmStart((*model, *steps), self._places, self._started(start, constraints))

    def least_squares(self, values: Floats, weights: Floats) -> Blocks:
        """The weighted least-squares fit to ``values``, for terms of one factor each."""
        residual = self._per_cell(weights * (values - self._offset))
        score, matrix = self._information(np.zeros(self._size), residual, self._per_cell(weights))
        scale, factor, theta = np.empty_like(score), np.empty_like(matrix), np.zeros_like(score)
        cholesky.unit_scale(matrix, scale)
        if cholesky.factorise(matrix, scale, 1e-10, factor):
            cholesky.solve(factor, scale, score, theta)
        return self._blocks(theta)

    def freedom(self, blocks: Blocks, constraints: Sequence[Constraint] = ()) -> int:
        """In how many directions the parameters can move, within the constraints, at no cost."""
        ones = np.ones_like(self._offset)
        matrix = self._information(self._vector(blocks), ones, ones)[1]
        for row in self._rows(constraints):
            constrained = np.flatnonzero(row)
            unit = row[constrained] * np.sqrt(matrix[constrained, constrained].mean() / (row @ row))
            matrix[np.ix_(constrained, constrained)] += np.outer(unit, unit)
        return cholesky.nullity(matrix)

    def _started(self, start: Blocks, constraints: Sequence[Constraint]) -> Floats:
        """The start, moved as little as possible to meet the constraints."""
        theta, held = self._vector(start), self._rows(constraints)
        if constraints:
            shortfall = [constraint.value for constraint in constraints] - held @ theta
            theta += np.linalg.solve(held @ held.T, shortfall) @ held
        return theta

    def _information(
        self, theta: Floats, residual: Floats, variance: Floats
    ) -> tuple[Floats, Floats]:
        score, matrix = np.empty(self._size), np.empty((self._size, self._size))
        engine.information(*self._terms, theta, residual, variance, score, matrix)
        return score, matrix

    def _per_cell(self, values: Floats) -> Floats:
        if values.shape != self._offset.shape:
            raise ValueError(f"{values.shape} values do not suit {self._offset.size} cells")
        return np.array(values, dtype=np.float64)

    def _vector(self, blocks: Blocks) -> Floats:
        theta = np.zeros(self._size)
        for name, values in blocks.items():
            theta[self._places[name]] = values
        return theta

    def _rows(self, constraints: Sequence[Constraint]) -> Floats:
        rows = [self._vector(constraint.weights) for constraint in constraints]
        return np.array(rows).reshape(len(rows), self._size)

    def _blocks(self, theta: Floats) -> Blocks:
        return {name: theta[place] for name, place in self._places.items()}
