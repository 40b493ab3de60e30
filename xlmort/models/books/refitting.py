"""Refitting a spread to many sets of deaths.

Where it is alpha and indices on known betas, one step moves all the refits at once, by the first
fit's information. Any that this does not settle, and all other spreads, go to the scoring engine.
"""

import numpy as np

from xlmort.arrays import Flags, Floats
from xlmort.models.books.spread import Spread
from xlmort.models.gapc.estimation import re_estimate
from xlmort.models.gapc.grid import Parameters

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
    # A step that is far too long may overflow, and that refit then never settles.
    with np.errstate(all="ignore"):
        alphas, kappas, settled = _together(spread, grid.weighed(deaths))
    return [
        Parameters(alpha, p.beta, kappa.T, p.beta0, p.gamma) if done else on_the_engine(drawn)
        for alpha, kappa, done, drawn in zip(alphas, kappas, settled, deaths, strict=True)
    ]


def _together(spread: Spread, deaths: Floats) -> tuple[Floats, Floats, Flags]:
    """Each replicate's alpha; its kappa, years by terms; and whether it has settled."""
    grid, p, static = spread.grid, spread.estimate.parameters, spread.model.static
    (terms, years), ages, logit = p.kappa.shape, p.alpha.size, grid.link == "logit"

    def expected(eta: Floats) -> Floats:
        return grid.at_risk / (1 + np.exp(-eta)) if logit else grid.at_risk * np.exp(eta)

    mean, (scale, inverse) = expected(grid.predictor(p)), spread.inverse_information
    count, levels = len(deaths), ages * static
    alpha, kappa = np.tile(p.alpha, (count, 1)), np.tile(p.kappa.T, (count, 1, 1))
    for _ in range(_MOST_STEPS):
        excess = deaths - mean
        by_year = (excess @ p.beta.T).reshape(count, years * terms)
        score = np.hstack([excess.sum(axis=1), by_year]) if static else by_year
        settled = np.asarray((np.abs(score) < _SETTLED * scale).all(axis=1))
        if settled.all():
            break
        # One that has settled stays put, so that it does not depend on the others.
        step = np.where(settled[:, None], 0.0, score @ inverse)
        alpha[:, :levels] += step[:, :levels]
        kappa += step[:, levels:].reshape(count, years, terms)
        mean = expected(grid.offset + alpha[:, None] + kappa @ p.beta)
    if static:
        centres = kappa.mean(axis=1, keepdims=True)
        alpha, kappa = alpha + centres[:, 0] @ p.beta, kappa - centres
    return alpha, kappa, settled
