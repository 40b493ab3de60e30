"""Forecasting and bootstrapping an age-period-cohort model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from xlmort.arrays import Floats
from xlmort.findings import Finding, note
from xlmort.models.forecasting.checks import describe_course, period_expectancies, runaway
from xlmort.models.forecasting.forecaster import LinearForecaster, Replicate, complete
from xlmort.models.forecasting.linear_rates import AgeFunctions, LinearRates
from xlmort.models.forecasting.period_series import (
    PeriodOptions,
    cohort_series,
    no_series,
    period_series,
)
from xlmort.models.gapc import forecast_checks, tables
from xlmort.models.gapc.cohort_curve import DEGREE, with_curve_terms
from xlmort.models.gapc.dynamics import Dynamics, mean_betas
from xlmort.models.gapc.estimation import GapcEstimate
from xlmort.models.gapc.grid import Grid, Parameters
from xlmort.models.gapc.refitting import refitted
from xlmort.models.gapc.structure import GapcStructure
from xlmort.models.window import Window
from xlmort.projection.plausibility import Fault
from xlmort.timeseries.arima import Order, fit_arima
from xlmort.timeseries.bridging import lines_between
from xlmort.timeseries.projected import Ensemble
from xlmort.types import JumpOff

GapcReplicate = Replicate[Sequence[Parameters], Dynamics]

# What is left of gamma without its smooth curve reverts to a mean.
_ORDER_WITHOUT_CURVE = (2, 0, 0)


@dataclass(frozen=True, eq=False)
class GapcForecaster(LinearForecaster[Sequence[Parameters], Dynamics]):
    """The forecaster of an age-period-cohort model, whose ``estimate`` is by stratum.

    A bootstrap's refits begin from ``starts``, and ``offsets`` is as in LinearRates.
    ``curves_moved`` marks the strata whose gamma gives its smooth curve to the period indices, and
    ``runaways`` has a warning for each in which that was done to stop a forecast running away.
    """

    structure: GapcStructure
    grids: Sequence[Grid]
    starts: Sequence[GapcEstimate]
    options: PeriodOptions
    cohort_order: Order | None
    closing: str
    offsets: Floats
    curves_moved: tuple[bool, ...] = ()
    runaways: Mapping[int, Finding] = field(default_factory=dict)

    def curve_moved(self, stratum: int) -> bool:
        """Whether a stratum's gamma gives its smooth curve to the period indices."""
        return bool(self.curves_moved) and self.curves_moved[stratum]

    def order_of_gamma(self, stratum: int) -> Order | None:
        """The order of a stratum's ARIMA for gamma, or None if it is to be chosen."""
        return _ORDER_WITHOUT_CURVE if self.curve_moved(stratum) else self.cohort_order

    def guarded(self) -> "GapcForecaster":
        """This forecaster, with gamma's curve moved wherever life expectancy would run away."""
        rates, runaways = self.rates([(self.estimate, self.series("fitted"))]), {}
        for i, expectancies in enumerate(period_expectancies(self.window, rates)):
            if (furthest := runaway(expectancies)) is not None:
                runaways[i] = note(
                    f"Forecast as published, {self.model} would take "
                    f"{describe_course(self.window, i, expectancies[0], furthest)}. So "
                    "gamma's smooth curve is forecast with the period indices instead, and each "
                    "age keeps its average improvement. The option cohort_curve=cohort gives the "
                    "published forecast, which is StMoMo's."
                )
        if not runaways:
            return self
        moved = tuple(i in runaways for i in range(len(self.grids)))
        return replace(self, curves_moved=moved, runaways=runaways)

    def fit_series(
        self, estimate: Sequence[Parameters], filtered: bool, like: Dynamics | None
    ) -> Dynamics:
        window, years = self.window, self.grids[0].years
        if self.curves_moved:
            estimate = list(map(with_curve_terms, self.grids, estimate, self.curves_moved))
        strata = list(zip(self.grids, estimate, strict=True))
        if estimate[0].kappa.size:
            measures = [mean_betas(window, grid, p) for grid, p in strata] if filtered else None
            kappas = [p.kappa for p in estimate]
            period = period_series(
                self.options, years, kappas, measures, like.period if like else None
            )
        else:
            period = no_series(years, len(estimate))
        arimas, cohorts = [], []
        for i, (grid, p) in enumerate(strata):
            if p.gamma.size:
                near = like.arimas[i] if like else None
                order = near.order if near else self.order_of_gamma(i)
                arima = fit_arima(grid.cohorts, p.gamma, order, "gamma", near)
                first_born = int(window.years[0]) - grid.labels[-1]
                arimas.append(arima)
                cohorts.append(cohort_series(arima, grid.cohorts, p.gamma, first_born))
        return Dynamics(estimate, period, arimas, cohorts, DEGREE + 1 if self.curves_moved else 0)

    def rates(self, replicates: Sequence[tuple[Sequence[Parameters], Dynamics]]) -> LinearRates:
        # The parameters of the dynamics have any terms for gamma's curve, which the estimate lacks.
        dynamics = [series for _, series in replicates]
        strata = range(len(self.grids))
        return LinearRates(
            link=self.grids[0].link,
            first_year=int(self.window.years[0]),
            first_age=int(self.window.ages[0]),
            functions=[
                age_functions(self.window, self.grids[i], [d.parameters[i] for d in dynamics])
                for i in strata
            ],
            period=Ensemble([d.period.series for d in dynamics]),
            cohorts=list(map(Ensemble, zip(*(d.cohorts for d in dynamics), strict=True))),
            offsets=self.offsets,
            closing=self.closing,
            curvatures=[1.0] * len(strata),
        )

    def findings(self, jump_off: JumpOff) -> list[Finding]:
        fitted = self.window, self.grids, self.series(jump_off)
        warnings = list(self.runaways.values())
        warnings += forecast_checks.series_findings(*fitted, self.options, jump_off == "filtered")
        if self.structure.modulated:
            warnings += forecast_checks.modulation_findings(*fitted)
        return warnings

    def faults(self) -> list[Fault]:
        return forecast_checks.unsteady_closing(self.window, self.process("fitted"))

    def refits(self, deaths: Floats) -> list[GapcReplicate | None]:
        by_stratum = [refitted(start, deaths[:, i]) for i, start in enumerate(self.starts)]
        return [Replicate(strata) if strata else None for strata in complete(by_stratum)]

    def parameters(self, replicates: Sequence[GapcReplicate]) -> tuple[pd.DataFrame, Floats]:
        def flat(replicate: GapcReplicate) -> Floats:
            axes = (axis for p in replicate.estimate for axis in p.named(self.structure).values())
            return np.concatenate([values for axis in axes for values in axis.values()])

        table = tables.parameters(self.window, self.structure, self.starts)
        table = table.dropna(subset="value").reset_index(drop=True)
        return table, np.fromiter(map(flat, replicates), (float, len(table)), len(replicates))


def age_functions(window: Window, grid: Grid, replicates: Sequence[Parameters]) -> AgeFunctions:
    """One stratum's functions of single ages, in each replicate.

    An age with no parameters is interpolated, and each age in a band takes the band's.
    """
    places = np.arange(grid.columns[-1] + 1)
    single = np.repeat(places, window.data.widths[places].astype(np.int64))
    shares = lines_between(grid.columns, single).T

    def by_age(name: str) -> Floats:
        values = np.array([getattr(parameters, name) for parameters in replicates])
        return np.ascontiguousarray(np.moveaxis(values @ shares, 0, -1))

    static, loadings = by_age("alpha"), by_age("beta")
    return AgeFunctions(static, loadings if len(loadings) else 0 * static[None], by_age("beta0"))
