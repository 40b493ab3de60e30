"""Bootstrapping an age-period-cohort fit. Each refit starts from it, and keeps only parameters."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from xlmort.arrays import Floats
from xlmort.models.forecasting.linear_rates import LinearRates
from xlmort.models.gapc.estimation import VANISHING, GapcEstimate, re_estimate
from xlmort.models.gapc.forecasting import Dynamics
from xlmort.models.gapc.grid import Parameters
from xlmort.models.gapc.tables import vectors
from xlmort.parallel import Chunk, map_chunks
from xlmort.types import JumpOff
from xlmort_core.lee_carter import refit_each

if TYPE_CHECKING:
    from xlmort.models.gapc.fitted import GapcFit

Replicate = Sequence[Parameters]


@dataclass(frozen=True, eq=False)
class WarmRefits:
    """A Refitter."""

    fit: "GapcFit"
    most_replicates: int = 50_000

    def refits(self, deaths: Floats) -> list[Replicate | None]:
        """See Refitter."""
        by_stratum = [_refits(base, deaths[:, i]) for i, base in enumerate(self.fit.estimates)]
        found = ([p for p in own if p] for own in zip(*by_stratum, strict=True))
        return [own if len(own) == len(by_stratum) else None for own in found]

    def parameters(self, replicates: Sequence[Replicate]) -> tuple[pd.DataFrame, Floats]:
        """See Refitter."""

        def flat(replicate: Replicate) -> Floats:
            axes = (
                axis for p in replicate for axis in vectors(self.fit.structure, p, False).values()
            )
            return np.concatenate([values for axis in axes for values in axis.values()])

        table = self.fit.table("parameters").dropna(subset="value").reset_index(drop=True)
        return table, np.fromiter(map(flat, replicates), (float, len(table)), len(replicates))

    def replicated(self, replicates: Sequence[Replicate], jump_off: JumpOff) -> LinearRates:
        """See Refitter. The closing's curvature and any observed factors are the fit's own."""
        fit = self.fit
        like, forecaster = fit.dynamics(jump_off), fit.outlook.forecaster

        def work(chunk: Chunk) -> list[Dynamics]:
            own = replicates[chunk.start : chunk.stop]
            return [forecaster.dynamics(p, jump_off == "filtered", like) for p in own]

        chunks = map_chunks(work, len(replicates), 100, 0, "Refitting the time series")
        many = forecaster.paths([dynamics for chunk in chunks for dynamics in chunk])
        central = fit.outlook.paths(jump_off)
        return replace(central, functions=many.functions, period=many.period, cohorts=many.cohorts)


def _refits(base: GapcEstimate, deaths: Floats) -> list[Parameters | None]:
    """One stratum's replicates. Those that Lee-Carter's kernel does not settle go one by one."""
    found = _lee_carters(base, deaths)
    for i in (i for i, parameters in enumerate(found) if parameters is None):
        new = re_estimate(base.scorer, base.scorer.grid.with_deaths(deaths[i]), base.parameters)
        found[i] = None if new.status == "failed" else new.parameters
    return found


def _lee_carters(base: GapcEstimate, deaths: Floats) -> list[Parameters | None]:
    """With the usual constraints, and where no age or year needs help."""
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
