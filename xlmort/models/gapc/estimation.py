"""Estimating one stratum, with half a death added where the deaths give no finite answer."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from xlmort.arrays import Flags, Floats, Ints
from xlmort.models.gapc.constraints import Identified, identify
from xlmort.models.gapc.grid import Grid, Parameters
from xlmort.models.gapc.scoring import Scored, Scorer
from xlmort.models.gapc.starts import maximum
from xlmort.models.gapc.structure import GapcStructure, Shape
from xlmort.models.gapc.svd import by_svd

HIGHEST_PIVOT = 1000.0
# A fitted rate this low, where nobody died, is on its way to zero.
VANISHING = np.log(1e-9)


@dataclass(frozen=True, eq=False)
class GapcEstimate:
    """One stratum's estimates.

    ``helped`` lists the ages, years and cohorts that were each given half a death.
    """

    scorer: Scorer
    identified: Identified
    status: str
    helped: dict[str, Ints]

    @property
    def parameters(self) -> Parameters:
        """The parameters, after their constraints have been applied."""
        return self.identified.parameters


def estimate(
    structure: GapcStructure, grid: Grid, start: GapcEstimate | None = None
) -> GapcEstimate:
    """Estimate one stratum.

    A ``start`` is an estimate on much the same cells. The search begins there, and keeps its xc.
    """
    if start:
        structure = replace(structure, cohort=start.scorer.structure.cohort)
        return re_estimate(Scorer(structure, grid), grid, carried(start, structure, grid))
    if structure.estimates_pivot:
        structure = _best_pivot(structure, grid)
    return re_estimate(Scorer(structure, grid), grid, None)


def carried(start: GapcEstimate, structure: GapcStructure, grid: Grid) -> Parameters:
    """The start's parameters on a new grid. A new age, year or cohort takes its neighbour's."""
    old, p = start.scorer.grid, start.parameters

    def rows(values: Floats, before: Ints, after: Ints) -> Floats:
        return np.array([np.interp(after, before, row) for row in values]).reshape(-1, after.size)

    alpha, beta0, *beta = rows(np.vstack([p.alpha, p.beta0, p.beta]), old.labels, grid.labels)
    gamma = np.interp(grid.cohorts, old.cohorts, p.gamma) if p.gamma.size else p.gamma
    return Parameters(
        alpha,
        np.reshape(beta, (-1, alpha.size)),
        rows(p.kappa, old.years, grid.years),
        beta0,
        gamma,
    )


def re_estimate(scorer: Scorer, grid: Grid, near: Parameters | None) -> GapcEstimate:
    """Fit the scorer's model to the deaths of ``grid``, starting from ``near`` if it is given."""
    structure = scorer.structure
    if structure.by_svd:
        scored = by_svd(structure, grid)
        return GapcEstimate(
            scorer, identify(structure, grid, scored.parameters, near), scored.status, {}
        )
    sparse = bool(grid.deaths.min(where=grid.cells, initial=1.0) == 0)
    grid, helped = add_half_deaths(structure, grid) if sparse else (grid, {})
    while True:
        scored = _maximum(scorer, grid, near)
        if not sparse:
            break
        vanishing = (
            grid.cells & (grid.deaths == 0) & (grid.predictor(scored.parameters) < VANISHING)
        )
        if not (ages := vanishing.any(axis=0)).any():
            break
        grid = _with_half_deaths(
            grid, np.broadcast_to(np.arange(ages.size), grid.deaths.shape), ages
        )
        helped["ages"] = np.union1d(helped.get("ages", grid.labels[:0]), grid.labels[ages])
    return GapcEstimate(
        scorer, identify(structure, grid, scored.parameters, near), scored.status, helped
    )


def _maximum(scorer: Scorer, grid: Grid, near: Parameters | None) -> Scored:
    if near is None or scorer.structure.staged:
        return maximum(scorer, grid)
    return scorer.improve(grid, near, None if scorer.structure.free_trend else 0.0)


def add_half_deaths(structure: GapcStructure, grid: Grid) -> tuple[Grid, dict[str, Ints]]:
    """Give half a death to each age, year or cohort that has none, and list those.

    Its parameter would otherwise go to minus infinity.
    """
    t, x = np.indices(grid.deaths.shape)
    axes: dict[str, tuple[Any, Ints]] = {}
    if structure.static or structure.free_terms or structure.modulated:
        axes["ages"] = x, grid.labels
    if structure.period:
        axes["years"] = t, grid.years
    if structure.cohort:
        axes["cohorts"] = grid.cohort_index, grid.cohorts
    observed, helped = grid.deaths, {}
    for axis, (index, labels) in axes.items():
        if (empty := _totals(index, observed, labels.size) == 0).any():
            grid, helped[axis] = _with_half_deaths(grid, index, empty), labels[empty]
    return grid, helped


def _totals(index: Ints, values: Floats, size: int) -> Floats:
    return np.bincount(index[index >= 0], values[index >= 0], size).astype(np.float64)


def _with_half_deaths(grid: Grid, index: Ints, chosen: Flags) -> Grid:
    """Spread half a death over each chosen group of cells, by exposure, if it has the lives."""
    exposed = np.maximum(_totals(index, grid.at_risk, chosen.size), 1.0)
    rates = np.append(np.where(chosen, 0.5 / exposed, 0.0), 0.0)
    added = rates[index] * grid.at_risk
    if grid.link == "logit":
        added = np.minimum(added, (grid.at_risk - grid.deaths) / 2)
    return replace(grid, deaths=grid.deaths + added)


def _best_pivot(structure: GapcStructure, grid: Grid) -> GapcStructure:
    """Choose M8's xc by its profile likelihood, from just past the last age to 1,000."""
    from scipy.optimize import minimize_scalar

    middle, supported = grid.ages.mean(), add_half_deaths(structure, grid)[0]

    def at(inverse: float) -> GapcStructure:
        return replace(structure, cohort=Shape("falling", float(middle + 1 / inverse)))

    def loss(inverse: float) -> float:
        return -maximum(Scorer(at(inverse), grid), supported).objective

    # The likelihood is far nearer a parabola in the inverse of the distance than in the age.
    trials = np.linspace(1 / (HIGHEST_PIVOT - middle), 1 / (grid.ages[-1] + 1 - middle), 9)
    losses = [loss(inverse) for inverse in trials]
    best = int(np.argmin(losses))
    bounds = trials[max(best - 1, 0)], trials[min(best + 1, trials.size - 1)]
    minimum = minimize_scalar(loss, bounds=bounds, method="bounded", options={"xatol": 1e-7})
    return at(minimum.x if minimum.fun < losses[best] else trials[best])
