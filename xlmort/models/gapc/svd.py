"""Lee and Carter's (1992) own fit: the singular value decomposition of the centred log rates."""

from dataclasses import replace

import numpy as np

from xlmort.arrays import Flags
from xlmort.models.gapc.grid import Grid, Parameters
from xlmort.models.gapc.scoring import Scored
from xlmort.models.gapc.structure import GapcStructure
from xlmort.models.likelihood import expected_deaths, force, linked, variances

_MOST_ROUNDS = 2000


def empty_cells(grid: Grid) -> Flags:
    """The cells with weight but no deaths, whose rates have no log. They get half a death."""
    return grid.cells & (grid.deaths == 0)


def by_svd(structure: GapcStructure, grid: Grid) -> Scored:
    """Fit by singular value decomposition.

    A cell with no weight is filled with its own fitted value, until those values settle.
    """
    cells, terms = grid.cells, len(structure.period)
    at_risk = np.where(cells, grid.at_risk, 2.0)
    deaths = np.where(grid.deaths > 0, grid.deaths, 0.5 * np.where(cells, grid.weights, 1.0))
    if grid.link == "logit":
        deaths = np.minimum(deaths, at_risk * (1 - 1e-3))
    crude = linked(grid.link, deaths, at_risk) - grid.offset
    fitted, settled = np.broadcast_to(crude.mean(axis=0, where=cells), crude.shape), False
    for _ in range(_MOST_ROUNDS):
        filled = np.where(cells, crude, fitted)
        alpha = filled.mean(axis=0)
        left, sizes, right = np.linalg.svd(filled - alpha, full_matrices=False)
        beta, kappa = right[:terms], (left * sizes).T[:terms]
        fitted = alpha + kappa.T @ beta
        if settled := bool(np.abs(fitted - filled).max(where=~cells, initial=0.0) < 1e-10):
            break
    p = replace(grid.blank(structure), alpha=alpha, beta=beta, kappa=kappa)
    if structure.match_deaths:
        settled &= _match_deaths(grid, p)
    return Scored(p, "converged" if settled else "failed")


def _match_deaths(grid: Grid, p: Parameters) -> bool:
    """Move each year's first kappa, in place, until fitted and observed deaths have one total."""
    observed = np.maximum(grid.deaths.sum(axis=1), 0.5)
    for _ in range(100):
        expected = expected_deaths(grid.link, grid.at_risk, force(grid.link, grid.predictor(p)))
        total = expected.sum(axis=1)
        miss = np.log(observed / total)
        if np.abs(miss).max() < 1e-12:
            return True
        slope = variances(grid.link, grid.at_risk, expected) @ p.beta[0] / total
        reach = 1 / np.abs(p.beta[0]).max()
        p.kappa[0] += np.clip(miss / np.where(slope == 0, 1e-300, slope), -reach, reach)
    return False
