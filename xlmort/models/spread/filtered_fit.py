"""A population as its reference times a national or fund spread, which a Kalman filter follows."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlmort.arrays import inclusive
from xlmort.findings import note
from xlmort.models.contract import Fit
from xlmort.models.forecasting.checks import Checks
from xlmort.models.one_year import QUICK_CHUNK, SLOW_CHUNK, OneYearRefit
from xlmort.models.spread import filtered_tables
from xlmort.models.spread.checks import filter_findings
from xlmort.models.spread.filtered_paths import FilteredSpread, FilteredSpreadPaths, filter_spread
from xlmort.models.spread.filtered_refit import FilteredSpreadRefit
from xlmort.models.spread.fit import (
    ReferenceFit,
    describe_reference,
    incredible_in_reference,
    reference_rates,
    trend_strata,
)
from xlmort.models.spread.shock_years import ShockYears
from xlmort.models.spread.state_space import SpreadModel
from xlmort.models.spread.surprises import filter_surprises
from xlmort.models.window import Window
from xlmort.projection.extent import LAST_AGE
from xlmort.tables import TableMakers
from xlmort.types import JumpOff


@dataclass(frozen=True, eq=False, repr=False)
class FilteredSpreadFit(Fit):
    """A population's national or fund spread, together with the Fit of its reference.

    The spread is filtered under every jump-off, which chooses only where the trend starts.
    ``spread`` is measured against the reference's forecast from the fitted jump-off.
    """

    reference: ReferenceFit
    shocks: ShockYears
    spread: FilteredSpread

    def future(self, jump_off: JumpOff) -> FilteredSpreadPaths:
        return self._filtered if jump_off == "filtered" else self._fitted

    @cached_property
    def _fitted(self) -> FilteredSpreadPaths:
        return self._paths("fitted", self.spread)

    @cached_property
    def _filtered(self) -> FilteredSpreadPaths:
        # Years past the reference's data are measured against its forecast, which has now moved.
        spread, window, reference = self.spread, self.window, self.reference
        if window.years[-1] > reference.window.years[-1]:
            rates = reference_rates(window, reference, "filtered")
            spread = filter_spread(
                window, spread.model, self.shocks, spread.loadings, rates, reference.window
            )
        return self._paths("filtered", spread)

    def _paths(self, jump_off: JumpOff, spread: FilteredSpread) -> FilteredSpreadPaths:
        findings = filter_surprises(spread).findings(self.window.data.name, self.shocks)
        if jump_off == "fitted" and self.reference.is_steadier_filtered:
            findings.append(
                note(
                    f"The {spread.model.name} spread is filtered under every jump-off, but only "
                    'jump_off="filtered" filters the trend too. That gives the steadier basis.'
                )
            )
        return FilteredSpreadPaths(
            # While the population's own rates are observed, no part of them is random.
            trend=self.reference.future(jump_off, known_until=int(self.window.years[-1])),
            trend_strata=trend_strata(self.window, self.reference.window),
            spread=spread,
            findings=tuple(findings),
        )

    @property
    def forecast_checks(self) -> Checks:
        return Checks(
            credibility=(lambda *_: incredible_in_reference(self.window, self.reference),)
        )

    def one_year_refit(self, jump_off: JumpOff, hold_frailty: bool = True) -> OneYearRefit:
        quick = self.reference.trend_refitter(jump_off, hold_frailty)
        return FilteredSpreadRefit(
            self,
            jump_off,
            {**super().one_year_refit(jump_off, hold_frailty).held, **self.shocks.held()},
            QUICK_CHUNK if quick else SLOW_CHUNK,
            paths=self.future(jump_off),
            refit_trend=quick,
        )

    def describe(self) -> Mapping[str, object]:
        return {**describe_reference(self.reference), **self.spread.model.describe()}

    def _model_tables(self) -> TableMakers:
        return {
            "parameters": lambda: filtered_tables.parameters(self._filtered.spread),
            "spread": lambda: filtered_tables.by_age(self.spread, self._filtered.spread),
            "spread_state": lambda: filtered_tables.state(self._filtered.spread),
            "surprises": lambda: filter_surprises(self._filtered.spread).table(self.shocks),
        }


def fit_filtered_spread(
    window: Window, reference: ReferenceFit, model: SpreadModel, shocks: ShockYears
) -> FilteredSpreadFit:
    """Filter the spread through the years, and give the Fit of the population.

    In years after the reference's data, the spread is measured against its central forecast.
    """
    loadings = model.loadings(inclusive(reference.first_age, LAST_AGE))
    rates = reference_rates(window, reference, "fitted")
    spread = filter_spread(window, model, shocks, loadings, rates, reference.window)
    return FilteredSpreadFit(
        model=reference.model,
        window=window,
        fitted=rates * np.exp(spread.coefficients @ spread.design),
        parameter_counts=spread.parameter_counts(),
        converged=reference.converged and spread.converged,
        notes=(*reference.notes, *window.warnings, *filter_findings(spread, reference)),
        reference=reference,
        shocks=shocks,
        spread=spread,
    )
