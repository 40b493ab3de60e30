"""A factor model and its fit: what the model must supply, and what it is given in return."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from xlmort.errors import InputError
from xlmort.findings import NOT_CONVERGED, unusable
from xlmort.models.contract import ForecasterFit
from xlmort.models.factor_model.forecaster import FactorForecaster
from xlmort.models.forecasting import tables
from xlmort.models.forecasting.factors import Factors
from xlmort.models.forecasting.index_series import IndexSeries
from xlmort.models.forecasting.linear_rates import LinearRates
from xlmort.models.likelihood import force
from xlmort.models.one_year import OneYearRefit
from xlmort.models.window import Window
from xlmort.names import choose
from xlmort.projection.closing import CLOSING_RULES
from xlmort.tables import TableMakers
from xlmort.types import JumpOff
from xlmort_core.gapc import HIGHEST_LOG_RATE


class FactorModel(ABC):
    """A model with its options chosen. It may be sent to another process, so it has no closure."""

    @abstractmethod
    def estimate(self, window: Window, like: Factors | None) -> Factors:
        """Estimate the factors. A bootstrap's replicate may start from the fit, ``like``."""

    @abstractmethod
    def dynamics(
        self, window: Window, factors: Factors, filtered: bool, like: IndexSeries | None
    ) -> IndexSeries:
        """Fit the indices' time series, keeping any orders or rank that ``like`` chose.

        A model that has no filtered jump-off raises InputError when one is asked for.
        """

    def describe(self, fit: "FactorFit") -> Mapping[str, object]:
        """The model's own lines of the summary."""
        return {}

    def tables(self, fit: "FactorFit") -> TableMakers:
        """The model's own tables, which may replace the usual ones."""
        return {}

    def held(self, fit: "FactorFit") -> Mapping[str, object]:
        """The options that keep next year's refit to this fit's own choices."""
        return {}

    def batched(self, general: OneYearRefit) -> OneYearRefit:
        """The same trials of a one-year value at risk, by a quicker way if the model has one."""
        return general


@dataclass(frozen=True, eq=False, repr=False)
class FactorFit(ForecasterFit[LinearRates]):
    """A fitted factor model. ``tied`` is the model, under its name in the first release.

    In a year with no weight, ``fitted`` follows indices that are drawn straight across the gap.
    """

    tied: FactorModel
    factors: Factors
    closing: str

    @cached_property
    def forecaster(self) -> FactorForecaster:
        if self.failure:
            raise InputError(self.failure)
        return FactorForecaster(
            self.model,
            self.window,
            self.factors,
            self.tied.estimate,
            self.tied.dynamics,
            self.fitted,
            self.link,
            self.closing,
        )

    def dynamics(self, jump_off: JumpOff) -> IndexSeries:
        """The time series, from their "fitted" or "filtered" last values."""
        return self.forecaster.series(jump_off)

    def one_year_refit(self, jump_off: JumpOff, hold_frailty: bool = True) -> OneYearRefit:
        return self.tied.batched(OneYearRefit(self, jump_off, self.tied.held(self)))

    def describe(self) -> Mapping[str, object]:
        return self.tied.describe(self)

    def _model_tables(self) -> TableMakers:
        window, factors = self.window, self.factors
        by_age = {"age_parameters": partial(tables.age_parameters, window, factors)}
        return {
            "parameters": partial(tables.parameters, window, factors),
            **(by_age if tables.by_age(factors, 0) else {}),
            "period_parameters": partial(tables.period_parameters, window, factors),
            **tables.series_tables(window, factors, partial(self.dynamics, "fitted")),
            **self.tied.tables(self),
        }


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
