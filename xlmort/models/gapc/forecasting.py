"""From each stratum's parameters to their time series, and on to rates."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xlmort.arrays import Floats
from xlmort.models.forecasting.linear_rates import AgeFunctions, LinearRates
from xlmort.models.forecasting.period_series import (
    PeriodOptions,
    PeriodSeries,
    cohort_series,
    no_series,
    period_series,
)
from xlmort.models.gapc.cohort_curve import DEGREE, with_curve_terms
from xlmort.models.gapc.grid import Grid, Parameters
from xlmort.models.window import Window
from xlmort.timeseries.arima import Arima, Order, fit_arima
from xlmort.timeseries.bridging import lines_between
from xlmort.timeseries.projected import Ensemble, ProjectedSeries

# What is left of gamma without its smooth curve reverts to a mean.
_WIGGLES = (2, 0, 0)


@dataclass(frozen=True, eq=False)
class Dynamics:
    """One set of parameters with their time series. All but ``period`` are by stratum."""

    parameters: Sequence[Parameters]
    period: PeriodSeries
    arimas: Sequence[Arima]
    cohorts: Sequence[ProjectedSeries]
    curve_terms: int = 0


@dataclass(frozen=True, eq=False)
class Forecaster:
    """What a fit and its bootstrap's replicates share. ``offsets`` is as in LinearRates.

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

    def paths(self, replicates: Sequence[Dynamics]) -> LinearRates:
        """The process, with no warnings yet, and closed with Kannisto's curvature."""
        by_stratum = zip(
            self.grids, zip(*(r.parameters for r in replicates), strict=True), strict=True
        )
        return LinearRates(
            link=self.grids[0].link,
            first_year=int(self.window.years[0]),
            first_age=int(self.window.ages[0]),
            functions=[age_functions(self.window, *own) for own in by_stratum],
            period=Ensemble([replicate.period.series for replicate in replicates]),
            cohorts=[Ensemble(own) for own in zip(*(r.cohorts for r in replicates), strict=True)],
            offsets=self.offsets,
            closing=self.closing,
            curvatures=[1.0] * len(self.grids),
        )


def age_functions(window: Window, grid: Grid, replicates: Sequence[Parameters]) -> AgeFunctions:
    """An age with no parameters is interpolated, and each age in a band takes the band's."""
    places = np.arange(grid.columns[-1] + 1)
    single = np.repeat(places, window.data.widths[places].astype(np.int64))
    shares = lines_between(grid.columns, single).T

    def by_age(name: str) -> Floats:
        values = np.array([getattr(parameters, name) for parameters in replicates])
        return np.ascontiguousarray(np.moveaxis(values @ shares, 0, -1))

    static, loadings = by_age("alpha"), by_age("beta")
    return AgeFunctions(static, loadings if len(loadings) else 0 * static[None], by_age("beta0"))
