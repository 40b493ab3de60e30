"""A fitted model of several populations."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from xlmort.errors import InputError
from xlmort.findings import NOT_CONVERGED, Finding, unusable
from xlmort.models.bootstrap import Refitter
from xlmort.models.contract import Fit
from xlmort.models.factor_model.model import FactorModel
from xlmort.models.factor_model.rates import factor_rates
from xlmort.models.factor_model.replicates import FactorRefits
from xlmort.models.forecasting import checks, tables
from xlmort.models.forecasting.checks import shape_findings
from xlmort.models.forecasting.factors import Factors
from xlmort.models.forecasting.index_series import IndexSeries
from xlmort.models.forecasting.jump_off import observed_factors
from xlmort.models.forecasting.linear_rates import LinearRates, closed
from xlmort.models.likelihood import force
from xlmort.models.one_year import OneYearRefit
from xlmort.models.window import Window
from xlmort.names import choose
from xlmort.projection.closing import CLOSING_RULES
from xlmort.projection.extent import Extent
from xlmort.projection.process import RateProcess
from xlmort.tables import TableMakers
from xlmort.types import JumpOff
from xlmort_core.gapc import HIGHEST_LOG_RATE


@dataclass(frozen=True, eq=False, repr=False)
class FactorFit(Fit):
    """In a year with no weight, ``fitted`` follows indices drawn straight across the gap."""

    tied: FactorModel
    factors: Factors
    closing: str
    _series: dict[bool, IndexSeries] = field(default_factory=dict, init=False)
    _futures: dict[str, LinearRates] = field(default_factory=dict, init=False)

    def dynamics(self, jump_off: JumpOff) -> IndexSeries:
        """The time series, from their "fitted" or "filtered" last values."""
        if self.failure:
            raise InputError(self.failure)
        if (filtered := jump_off == "filtered") not in self._series:
            like = self.dynamics("fitted") if filtered else None
            self._series[filtered] = self.tied.dynamics(self.window, self.factors, filtered, like)
        return self._series[filtered]

    def future(self, jump_off: JumpOff) -> LinearRates:
        if jump_off not in self._futures:
            self._futures[jump_off] = self._future(jump_off)
        return self._futures[jump_off]

    def from_observed(self) -> LinearRates:
        return self.future("observed")

    def _future(self, jump_off: JumpOff) -> LinearRates:
        window, dynamics = self.window, self.dynamics(jump_off)
        paths = factor_rates(window, [(self.factors, dynamics)], self.link, self.closing)
        notes = [*dynamics.notes]
        notes += checks.window_findings(window, self.factors, jump_off == "filtered")
        if jump_off == "observed":
            # Scaled before the table is closed, so that there is no step above the last age.
            factors, said = observed_factors(paths, window, paths.first_age, self.link)
            paths = replace(paths, factors=factors, factors_after=int(window.data.years[-1]))
            notes += said
        else:
            notes += checks.jump_off_findings(window, self.fitted)
        return closed(paths, window, notes)

    @cached_property
    def _incredible(self) -> dict[int, Finding]:
        return checks.credibility_findings(self.model, self.window, self.future("fitted"))

    def _doubts(self, process: RateProcess, extent: Extent) -> tuple[list[Finding], bool]:
        return shape_findings(self.window, process), False

    def _refitter(self) -> Refitter:
        return FactorRefits(self)

    def one_year_refit(self, jump_off: JumpOff, hold_frailty: bool = True) -> OneYearRefit:
        return OneYearRefit(self, jump_off, self.tied.held(self))

    def describe(self) -> Mapping[str, object]:
        return self.tied.describe(self)

    def _model_tables(self) -> TableMakers:
        own = self.window, self.factors
        by_age = {"age_parameters": partial(tables.age_parameters, *own)}
        return {
            "parameters": partial(tables.parameters, *own),
            **(by_age if tables.by_age(self.factors, 0) else {}),
            "period_parameters": partial(tables.period_parameters, *own),
            "dynamics": partial(self._dynamics_table, "fitted"),
            "period_forecast": self._period_forecast,
            **self.tied.tables(self),
        }

    def _dynamics_table(self, jump_off: JumpOff) -> pd.DataFrame:
        return tables.dynamics_table(self.window, self.factors, self.dynamics(jump_off))

    def _period_forecast(self) -> pd.DataFrame:
        return tables.period_forecast(self.window, self.factors, self.dynamics("fitted"))


def fit_factor_model(
    name: str, model: FactorModel, window: Window, closing: str = "kannisto", link: str = "log"
) -> FactorFit:
    """Estimate a model on a window from ``common_window``."""
    closing = choose(closing, CLOSING_RULES, "closing rule")
    factors = model.estimate(window, None)
    predictor, notes = factors.predictor(), [*window.warnings, *factors.notes]
    status = factors.status if np.isfinite(predictor).all() else "failed"
    failure = unusable(
        f"{name} DID NOT CONVERGE on {window.data.name}, so it gives no forecast. Use ages with "
        "more deaths, wider age bands or a simpler model.",
        NOT_CONVERGED,
    )
    if status != "converged":
        flat = unusable(
            f"{name} DID NOT CONVERGE on {window.data.name}, though it had all but stopped.",
            NOT_CONVERGED,
        )
        notes.append(failure if status == "failed" else flat)
    return FactorFit(
        model=name,
        window=window,
        fitted=force(link, np.minimum(predictor, HIGHEST_LOG_RATE)),
        parameter_counts=factors.parameter_counts,
        converged=status == "converged",
        notes=tuple(notes),
        reference=None,
        link=link,
        failure=failure if status == "failed" else None,
        tied=model,
        factors=factors,
        closing=closing,
    )
