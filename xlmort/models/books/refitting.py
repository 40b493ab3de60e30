"""Refitting a spread to many sets of deaths.

Where it is alpha and indices on known betas, one step moves all the refits at once, by the first
fit's information. Any that this does not settle, and all other spreads, go to the scoring engine.
"""

import numpy as np

from xlmort.arrays import Flags, Floats
from xlmort.models.books.spread import Spread
from xlmort.models.gapc.estimation import re_estimate
from xlmort.models.gapc.grid import Parameters
from xlmort_core.books import settle_spreads

_MOST_STEPS = 30
# The score of a settled parameter, in its own standard deviations.
_SETTLED = 1e-6


def refitted(spread: Spread, deaths: Floats) -> list[Parameters | None]:
    """Refit a spread to each set of deaths, years by ages. A refit that fails gives None."""
    grid, p, model = spread.grid, spread.estimate.parameters, spread.model

    def on_the_engine(drawn: Floats) -> Parameters | None:
        refit = re_estimate(spread.estimate.scorer, grid.with_deaths(drawn), p)
        return None if refit.status == "failed" else refit.parameters

    if model.free or model.cohort:
        return list(map(on_the_engine, deaths))
    alphas, kappas, settled = _together(spread, grid.weighed(deaths))
    return [
        Parameters(alpha, p.beta, kappa.T, p.beta0, p.gamma) if done else on_the_engine(drawn)
        for alpha, kappa, done, drawn in zip(alphas, kappas, settled, deaths, strict=True)
    ]


def _together(spread: Spread, deaths: Floats) -> tuple[Floats, Floats, Flags]:
    """Each replicate's alpha; its kappa, years by terms; and whether it has settled."""
    grid, p, static = spread.grid, spread.estimate.parameters, spread.model.static
    (terms, years), count, levels = p.kappa.shape, len(deaths), p.alpha.size * static
    scale, inverse = spread.inverse_information
    values = np.concatenate([p.alpha[:levels], p.kappa.T.ravel()])[:, None].repeat(count, axis=1)
    settled = np.zeros(count, dtype=np.bool_)
    # A step that is far too long may overflow, and that refit then never settles.
    settle_spreads(
        grid.link == "logit",
        np.moveaxis(deaths, 0, -1).copy(),
        grid.at_risk.copy(),
        grid.offset + (0.0 if static else p.alpha),
        p.beta.copy(),
        inverse.copy(),
        _SETTLED * scale,
        _MOST_STEPS,
        values,
        settled,
    )
    values[:, ~settled] = 0.0
    alpha = values[:levels].T.copy() if static else np.tile(p.alpha, (count, 1))
    kappa = values[levels:].T.copy().reshape(count, years, terms)
    if static:
        centres = kappa.mean(axis=1, keepdims=True)
        alpha, kappa = alpha + centres[:, 0] @ p.beta, kappa - centres
    return alpha, kappa, settled
