"""Refitting one stratum of an age-period-cohort model to many sets of deaths, for a bootstrap."""

import numpy as np

from xlmort.arrays import Floats
from xlmort.models.gapc.estimation import VANISHING, GapcEstimate, re_estimate
from xlmort.models.gapc.grid import Parameters
from xlmort_core.lee_carter import refit_each


def refitted(base: GapcEstimate, deaths: Floats) -> list[Parameters | None]:
    """Refit from ``base`` to each set of deaths. A refit that fails gives None.

    Those that Lee-Carter's kernel does not settle go to the scoring engine, one by one.
    """
    refits = _lee_carters(base, deaths)
    for i, parameters in enumerate(refits):
        if parameters is None:
            grid = base.scorer.grid.with_deaths(deaths[i])
            refit = re_estimate(base.scorer, grid, base.parameters)
            refits[i] = None if refit.status == "failed" else refit.parameters
    return refits


def _lee_carters(base: GapcEstimate, deaths: Floats) -> list[Parameters | None]:
    """The refits of a plain Lee-Carter model; None for any other, or where a cell needs help."""
    scorer, p = base.scorer, base.parameters
    grid, structure = scorer.grid, scorer.structure
    usual = scorer.plain_lee_carter and not structure.by_svd and structure.anchor == "sum"
    if not (usual and not grid.offset.any() and abs(p.beta.sum() - 1) < 1e-6):
        return [None] * len(deaths)
    a, b, k = (np.tile(part, (len(deaths), 1)) for part in (p.alpha, p.beta[0], p.kappa[0]))
    settled = np.empty(len(deaths), dtype=np.bool_)
    refit_each(deaths := grid.weighed(deaths), np.array(grid.at_risk), a, b, k, settled)
    with np.errstate(all="ignore"):
        a += b * k.mean(axis=1, keepdims=True)
        k = (k - k.mean(axis=1, keepdims=True)) * b.sum(axis=1, keepdims=True)
        b /= b.sum(axis=1, keepdims=True)
        lowest = a + np.minimum(b * k.min(axis=1, keepdims=True), b * k.max(axis=1, keepdims=True))
    settled &= (
        (lowest > VANISHING).all(axis=1)
        & (deaths.sum(axis=1) > 0).all(axis=1)
        & (deaths.sum(axis=2) > 0).all(axis=1)
    )
    return [
        Parameters(a[i], b[i, None], k[i, None], p.beta0, p.gamma) if good else None
        for i, good in enumerate(settled)
    ]
