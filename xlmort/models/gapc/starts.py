"""Reaching the maximum from a start that depends on the data alone: simpler models first."""

from dataclasses import replace

import numpy as np

from xlmort.models.gapc.free_trend import release_trend
from xlmort.models.gapc.grid import Grid, Parameters
from xlmort.models.gapc.scoring import Scored, Scorer
from xlmort.models.gapc.structure import ONE, GapcStructure
from xlmort.models.likelihood import linked


def maximum(scorer: Scorer, grid: Grid) -> Scored:
    """Maximise the likelihood of ``grid``'s deaths, with no earlier fit to start from."""
    structure = scorer.structure
    if structure.staged:
        return _in_stages(structure, grid)
    held = scorer.improve(grid, _start(scorer, grid))
    if not (structure.has_valley and structure.free_trend):
        return held
    if not structure.modulated:
        return release_trend(scorer, grid, held)
    starts = held.parameters, _modulated(_simpler(replace(structure, cohort=ONE), grid))
    return max(
        (scorer.improve(grid, start, None) for start in starts), key=lambda fit: fit.objective
    )


def _in_stages(structure: GapcStructure, grid: Grid) -> Scored:
    first = maximum(Scorer(replace(structure, cohort=None, staged=False), grid), grid)
    rest = replace(grid, offset=grid.predictor(first.parameters))
    second = maximum(Scorer(GapcStructure(structure.name, False, (), structure.cohort), rest), rest)
    both = replace(first.parameters, beta0=second.parameters.beta0, gamma=second.parameters.gamma)
    status = second.status if first.status == "converged" else first.status
    return Scored(both, status, second.objective)


def _simpler(structure: GapcStructure, grid: Grid) -> Parameters:
    if not (structure.static or structure.period or structure.cohort):
        return grid.blank(structure)
    return maximum(Scorer(structure, grid), grid).parameters


def _start(scorer: Scorer, grid: Grid) -> Parameters:
    structure = replace(scorer.structure, free_trend=False)
    if structure.modulated:
        return _modulated(_simpler(replace(structure, cohort=ONE), grid))
    if not structure.free_terms:
        return scorer.least_squares(grid)
    if structure.static and len(structure.period) == 1:
        return _lee_carter(structure, grid)
    return _one_more_term(structure, grid)


def _modulated(plain: Parameters) -> Parameters:
    return replace(
        plain, beta0=plain.beta0 / plain.beta0.size, gamma=plain.gamma * plain.beta0.size
    )


def _lee_carter(structure: GapcStructure, grid: Grid) -> Parameters:
    """Starting values for Lee-Carter, made from totals since a cell's rate may be zero."""
    scaled = grid.at_risk * np.exp(grid.offset)
    rates = grid.deaths.sum(axis=0) / scaled.sum(axis=0)
    levels = np.log(grid.deaths.sum(axis=1) / (scaled * rates).sum(axis=1))
    blank, ages = grid.blank(structure), rates.size
    # With kappa flat, nothing would tell beta which way to move.
    levels += 1e-3 * np.linspace(1, -1, levels.size) * (np.ptp(levels) < 1e-6)
    return replace(blank, alpha=np.log(rates), beta=blank.beta / ages, kappa=ages * levels[None])


def _one_more_term(structure: GapcStructure, grid: Grid) -> Parameters:
    """The last free term starts as the weighted SVD of the residuals of the fit without it."""
    last = structure.free_terms[-1]
    others = structure.period[:last] + structure.period[last + 1 :]
    p = _simpler(replace(structure, period=others), grid)
    deaths = grid.deaths + 0.5
    crude = linked(
        grid.link, deaths, np.where(grid.cells, grid.at_risk, 1.0) + (grid.link == "logit")
    )
    residuals = np.where(grid.cells, crude - grid.predictor(p), 0.0)
    by_year, by_age = np.sqrt(deaths.sum(axis=1)), np.sqrt(deaths.sum(axis=0))
    left, sizes, right = np.linalg.svd(by_year[:, None] * residuals * by_age, full_matrices=False)
    beta, kappa = right[0] / by_age, sizes[0] * left[:, 0] / by_year
    return replace(
        p, beta=np.insert(p.beta, last, beta, 0), kappa=np.insert(p.kappa, last, kappa, 0)
    )
