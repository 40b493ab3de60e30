"""From each stratum's parameters to their time series, and on to rates."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from xlmort.arrays import Floats
from xlmort.findings import Finding
from xlmort.models.gapc.cohort_curve import DEGREE, with_curve_terms
from xlmort.models.gapc.dynamics import (
    PeriodOptions,
    PeriodSeries,
    cohort_series,
    no_series,
    period_series,
)
from xlmort.models.gapc.grid import Grid, Parameters
from xlmort.models.gapc.paths import AgeFunctions, GapcPaths
from xlmort.models.window import Window
from xlmort.projection.closing import close, closing_ages, curvature_of
from xlmort.projection.extent import LAST_AGE
from xlmort.projection.process import Cells
from xlmort.projection.simulation import DEFAULT_HORIZON
from xlmort.timeseries.arima import Arima, Order, fit_arima
from xlmort.timeseries.continued import Continued, Ensemble

# What is left of gamma without its smooth curve reverts to a mean.
_WIGGLES = (2, 0, 0)


@dataclass(frozen=True, eq=False)
class Dynamics:
    """One set of parameters with their time series. All but ``period`` are by stratum."""

    parameters: Sequence[Parameters]
    period: PeriodSeries
    arimas: Sequence[Arima]
    cohorts: Sequence[Continued]
    curve_terms: int = 0


@dataclass(frozen=True, eq=False)
class Forecaster:
    """What a fit and its bootstrap's replicates share. ``offsets`` is as in GapcPaths.

    ``curves_moved`` marks the strata whose gamma gives its smooth curve to the period indices.
    """

    window: Window
    grids: Sequence[Grid]
    options: PeriodOptions
    cohort_order: Order | None
    closing: str
    offsets: Floats
    curves_moved: tuple[bool, ...] = ()

    def curve_moved(self, stratum: int) -> bool:
        """See the class."""
        return bool(self.curves_moved) and self.curves_moved[stratum]

    def dynamics(
        self, parameters: Sequence[Parameters], filtered: bool, like: Dynamics | None = None
    ) -> Dynamics:
        """Estimate the time series; for a replicate, with the orders of those it is ``like``."""
        years, first_year = self.grids[0].years, int(self.window.years[0])
        if self.curves_moved:
            parameters = list(map(with_curve_terms, self.grids, parameters, self.curves_moved))
        if parameters[0].kappa.size:
            measures = list(map(self.mean_betas, self.grids, parameters)) if filtered else None
            kappas = [p.kappa for p in parameters]
            period = period_series(
                self.options, years, kappas, measures, like.period if like else None
            )
        else:
            period = no_series(years, len(parameters))
        arimas, cohorts = [], []
        for i, (grid, p) in enumerate(zip(self.grids, parameters, strict=True)):
            if p.gamma.size:
                near = like.arimas[i] if like else None
                order = _WIGGLES if self.curve_moved(i) else self.cohort_order
                order = near.order if near else order
                arimas.append(fit_arima(grid.cohorts, p.gamma, order, "gamma", near))
                cohorts.append(
                    cohort_series(arimas[-1], grid.cohorts, p.gamma, first_year - grid.labels[-1])
                )
        return Dynamics(parameters, period, arimas, cohorts, (DEGREE + 1) * bool(self.curves_moved))

    def mean_betas(self, grid: Grid, parameters: Parameters) -> Floats:
        """Over pension ages, by which a level of mortality is judged."""
        chosen = self.window.pension_ages[grid.columns]
        return parameters.beta[:, chosen if chosen.any() else ~chosen].mean(axis=1)

    def paths(self, replicates: Sequence[Dynamics]) -> GapcPaths:
        """The process, with no warnings yet, and closed with Kannisto's curvature."""
        by_stratum = zip(
            self.grids, zip(*(r.parameters for r in replicates), strict=True), strict=True
        )
        return GapcPaths(
            link=self.grids[0].link,
            first_year=int(self.window.years[0]),
            first_age=int(self.window.ages[0]),
            functions=[AgeFunctions.of(self.window, *own) for own in by_stratum],
            period=Ensemble([replicate.period.series for replicate in replicates]),
            cohorts=[Ensemble(own) for own in zip(*(r.cohorts for r in replicates), strict=True)],
            offsets=self.offsets,
            closing=self.closing,
            curvatures=[1.0] * len(self.grids),
        )


def closed(paths: GapcPaths, window: Window, warnings: Sequence[Finding]) -> GapcPaths:
    """With the closing rule's own curvature, and with these warnings and what it did."""
    curvatures, notes = [], []
    last_year = int(window.data.years[-1]) + DEFAULT_HORIZON + LAST_AGE - paths.first_age
    for stratum, functions in enumerate(paths.functions):
        wanted = np.ones((last_year - paths.first_year + 1, len(functions.static)), dtype=np.bool_)
        # The closing looks only at the oldest ages.
        last_age = paths.first_age + wanted.shape[1] - 1
        count = max(closing_ages(paths.first_age, last_age, paths.closing), 1)
        wanted[:, :-count], first_age = False, last_age - count + 1
        rates = paths.rates(stratum, Cells.marked(wanted, paths.first_year), None).reshape(
            -1, count
        )
        curvatures.append(curvature_of(rates[: window.years.size], first_age, paths.closing))
        notes += close(rates, first_age, paths.closing, curvatures[-1])[1]
    return replace(paths, curvatures=curvatures, warnings=(*warnings, *notes))
