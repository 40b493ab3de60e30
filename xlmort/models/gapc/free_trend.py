"""Renshaw-Haberman with no constraint on the trend of gamma.

A straight line can move between gamma and beta kappa at almost no cost, and the likelihood has a
valley on each side of the slope at which gamma takes all of kappa's trend. Both are searched.
"""

from dataclasses import replace

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.models.gapc.grid import Grid, Parameters
from xlmort.models.gapc.scoring import Scored, Scorer
from xlmort.parallel import report_progress

_HALVINGS = 8
_STEPS = 200


def slope_of(along: Ints, values: Floats) -> float:
    """The slope of the least-squares line through the values."""
    centred = along - along.mean()
    return float(centred @ values / max(centred @ centred, 1e-300))


def release_trend(scorer: Scorer, grid: Grid, held: Scored) -> Scored:
    """The best free fit, given the one whose gamma has no trend."""
    p, structure = held.parameters, scorer.structure
    if len(p.beta) > 1 or not structure.static or (p.beta0 != 1).any():
        return scorer.improve(grid, p, None)
    whole = slope_of(grid.years, p.kappa[0]) * p.beta[0].mean()
    released = []
    for side in (1.0, -1.0):
        best = held if side > 0 else None
        for halving in range(side > 0, _HALVINGS):
            report_progress(
                "Searching the cohort trend", halving + _HALVINGS * (side < 0), 2 * _HALVINGS
            )
            slope = whole * (1 - side * 2**halving)
            tried = scorer.improve(
                grid, _tilted(grid, (best or held).parameters, slope), slope, _STEPS
            )
            if best and not tried.objective > best.objective:
                break
            best = tried
        released.append(scorer.improve(grid, (best or held).parameters, None, _STEPS))
    report_progress("Searching the cohort trend", 2 * _HALVINGS, 2 * _HALVINGS)
    return max(released, key=lambda fit: np.nan_to_num(fit.objective, nan=-np.inf))


def _tilted(grid: Grid, p: Parameters, slope: float) -> Parameters:
    """Nearly the same rates, with gamma at this slope (Villegas, 2015, equation 6.19)."""
    beta, kappa = p.beta[0] / p.beta[0].sum(), p.kappa[0] * p.beta[0].sum()
    alpha, kappa = p.alpha + beta * kappa.mean(), kappa - kappa.mean()
    years, born = grid.years - grid.years.mean(), grid.cohorts - grid.cohorts.mean()
    rise, trend = slope - slope_of(grid.cohorts, p.gamma), slope_of(grid.years, kappa)
    with np.errstate(divide="ignore", invalid="ignore"):
        return replace(
            p,
            alpha=alpha + rise * (grid.labels - grid.years.mean() + grid.cohorts.mean()),
            beta=((trend * beta - rise) / (trend - beta.size * rise))[None],
            kappa=(kappa - beta.size * rise * years)[None],
            gamma=p.gamma + rise * born,
        )
