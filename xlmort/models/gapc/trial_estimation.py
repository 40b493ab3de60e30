"""Estimating one stratum in many trials, which differ only in the deaths of their last year."""

from dataclasses import dataclass, replace

import numpy as np

from xlmort.arrays import Flags, Floats
from xlmort.models.engine import WarmStart
from xlmort.models.gapc.estimation import (
    VANISHING,
    GapcEstimate,
    add_half_deaths,
    carried,
    estimate,
)
from xlmort.models.gapc.grid import Grid, Parameters
from xlmort.models.likelihood import at_risk_of
from xlmort.timeseries.random_walk import mean_drift
from xlmort_core.lee_carter import refit_with_year


@dataclass(frozen=True, eq=False)
class TrialEstimator:
    """Estimates a stratum's trials side by side, and one by one where that does not settle them.

    ``today`` is the fit's estimate, and ``typical`` that of a typical trial, whose last year has
    the central ``exposure``. ``supported`` is its grid with any half deaths, or None if every trial
    must be estimated by itself. ``warm_start`` is None for Lee-Carter, which has its own kernel.
    """

    today: GapcEstimate
    typical: GapcEstimate
    exposure: Floats
    supported: Grid | None = None
    warm_start: WarmStart | None = None

    @classmethod
    def of(
        cls, today: GapcEstimate, typical: GapcEstimate, exposure: Floats, side_by_side: bool
    ) -> "TrialEstimator":
        """The estimator, which works ``side_by_side`` if that is allowed and gives the same fit.

        ``exposure`` is that of the last year, at all the window's ages.
        """
        scorer, p = typical.scorer, typical.parameters
        structure, grid = scorer.structure, scorer.grid
        alone = cls(today, typical, exposure[grid.columns, None])
        supported, helped = add_half_deaths(structure, grid)
        if (
            not side_by_side
            or structure.by_svd
            or structure.staged
            or typical.status != "converged"
            or sum(map(len, helped.values())) < sum(map(len, typical.helped.values()))
        ):
            return alone
        if scorer.plain_lee_carter and scorer.counts(p)[1] == typical.identified.count:
            return replace(alone, supported=supported)
        start = carried(today, structure, grid)
        warm_start = scorer.warm_start(supported, start, typical.identified)
        return replace(alone, supported=supported, warm_start=warm_start) if warm_start else alone

    def changes_grid(self, deaths: Floats) -> Flags:
        """Which trials may lose an age, a year or a cohort, as the logit link drops their cells.

        ``deaths``, here and below, are the last year's at the window's ages, by trial.
        """
        kept = self._last_year(deaths)[1] > 0
        return np.asarray((self._lone_cells() & ~kept).any(axis=0) | ~kept.any(axis=0))

    def estimates(self, deaths: Floats) -> tuple[Parameters, Flags]:
        """The parameters, each with a last axis of trials, and which trials failed.

        They meet those of the model's constraints that can change a random walk's forecast.
        """
        parameters, settled = self.side_by_side(deaths)
        failed, scorer = np.zeros_like(settled), self.typical.scorer
        died, at_risk = self._last_year(deaths[:, ~settled])
        for j, own_deaths, own_at_risk in zip(
            np.flatnonzero(~settled), died.T, at_risk.T, strict=True
        ):
            grid = replace(
                scorer.grid,
                deaths=np.vstack([scorer.grid.deaths[:-1], own_deaths]),
                at_risk=np.vstack([scorer.grid.at_risk[:-1], own_at_risk]),
            )
            refit = estimate(scorer.structure, grid, self.today)
            failed[j] = refit.status == "failed"
            for name, values in vars((self.typical if failed[j] else refit).parameters).items():
                getattr(parameters, name)[..., j] = values
        return parameters, failed

    def side_by_side(self, deaths: Floats) -> tuple[Parameters, Flags]:
        """The parameters of the trials that can be estimated together, and which those are."""
        trials, scorer = deaths.shape[1], self.typical.scorer
        parts = vars(self.typical.parameters).values()
        p = Parameters(*(np.repeat(part[..., None], trials, axis=-1) for part in parts))
        if self.supported is None:
            return p, np.zeros(trials, dtype=np.bool_)
        (died, at_risk), usual = self._last_year(deaths), scorer.grid.deaths[-1, :, None]
        # Half deaths go to the ages, years and cohorts that have none: the typical trial's, here.
        alike = ~(self._lone_cells() & ((died > 0) != (usual > 0))).any(axis=0)
        alike &= died.any(axis=0) == usual.any()
        died = np.where(alike, died, usual) + (self.supported.deaths[-1, :, None] - usual)
        if self.warm_start is None:
            return p, alike & _lee_carters(self.today, self.supported, died, p)
        cells = scorer.grid.cells[-1]
        blocks, converged = self.warm_start.fit(died[cells], at_risk[cells])
        for name, part in scorer.blocks(p).items():
            part[:] = blocks[name]
        return p, alike & converged

    def _last_year(self, deaths: Floats) -> tuple[Floats, Floats]:
        """The last row of each trial's grid: its deaths and its lives at risk, ages by trials."""
        grid = self.typical.scorer.grid
        deaths, weights = deaths[grid.columns], (grid.weights[-1] * grid.cells[-1])[:, None]
        if grid.link == "logit":
            weights = weights * (deaths <= 2 * self.exposure)
        at_risk = weights * at_risk_of(grid.link, deaths, self.exposure)
        return weights * deaths, np.broadcast_to(at_risk, deaths.shape)

    def _lone_cells(self) -> Flags:
        """The last year's cells whose age or cohort has no earlier deaths, as a column."""
        grid = self.typical.scorer.grid
        earlier = grid.deaths[:-1] > 0
        lone = ~earlier.any(axis=0)
        if grid.cohorts.size:
            lone |= ~np.isin(grid.cohort_index[-1], grid.cohort_index[:-1][earlier])
        return (lone & grid.cells[-1])[:, None]


def _lee_carters(today: GapcEstimate, grid: Grid, last_deaths: Floats, p: Parameters) -> Flags:
    """Refit Lee-Carter in place, and say which trials converged with no rate vanishing."""
    deaths, a, b, k = grid.deaths.T.copy(), p.alpha, p.beta[0], p.kappa[0]
    start, years = carried(today, today.scorer.structure, grid), today.scorer.grid.years
    a[:], b[:], k[:] = start.alpha[:, None], start.beta.T, start.kappa.T
    k[-1] += (grid.years[-1] - years[-1]) * mean_drift(years, today.parameters.kappa[0])
    deaths[:, -1] = 0.0
    exposure = (grid.at_risk * np.exp(grid.offset)).T.copy()
    converged = refit_with_year(deaths, exposure, np.ascontiguousarray(last_deaths), a, b, k)
    lowest = a + np.minimum(b * k.min(axis=0), b * k.max(axis=0)) + grid.offset.min(axis=0)[:, None]
    return converged & (lowest > VANISHING).all(axis=0)
