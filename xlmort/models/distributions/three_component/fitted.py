"""What 3C-sLC and 3C-STAD share: the fit of every stratum, and the random walk of the indices."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from xlmort.findings import NOT_CONVERGED, Finding, unusable
from xlmort.models.distributions.fitted import DistributionFit
from xlmort.models.distributions.three_component import checks, tables
from xlmort.models.distributions.three_component.paths import (
    ThreeComponentEstimate,
    ThreeComponentPaths,
)
from xlmort.models.forecasting.checks import (
    Checks,
    credibility_findings,
    jump_off_findings,
    shape_findings,
    window_findings,
)
from xlmort.models.forecasting.factors import Factors
from xlmort.models.forecasting.period_series import PeriodOptions, period_series
from xlmort.models.window import Window
from xlmort.projection.process import RateProcess
from xlmort.tables import TableMakers
from xlmort.timeseries.projected import ProjectedSeries
from xlmort.timeseries.random_walk import walk
from xlmort.types import JumpOff

_NUDGE = 1e-5


@dataclass(frozen=True, eq=False)
class ThreeComponentModel:
    """One of the two models, with its options. It is sent to other processes, so has no closure.

    ``estimate`` fits one stratum of a window, from an earlier estimate if there is one.
    ``driftless`` names the series that are forecast with no drift.
    """

    name: str
    estimate: Callable[[Window, int, Any], ThreeComponentEstimate]
    walk: PeriodOptions
    driftless: tuple[str, ...]
    summary: Mapping[str, object]

    def fit(
        self, window: Window, like: Sequence[ThreeComponentEstimate] | None = None
    ) -> "ThreeComponentFit":
        """Fit each stratum by itself, starting from the estimates ``like`` if they are given."""
        strata = window.data.strata
        estimates = [self.estimate(window, i, like and like[i]) for i in range(len(strata))]
        factors, ages = _linearised(window, estimates), window.ages.size
        history = factors.history[:, factors.uses].transpose(1, 0, 2)
        notes = [
            unusable(
                f"{self.name} DID NOT CONVERGE on {window.data.name} ({stratum}). Fit more years, "
                "or use a simpler model.",
                NOT_CONVERGED,
            )
            for stratum, estimate in zip(strata, estimates, strict=True)
            if not estimate.converged
        ]
        fitted = [
            estimate.total(rows)[:, :ages]
            for estimate, rows in zip(estimates, history, strict=True)
        ]
        return ThreeComponentFit(
            model=self.name,
            window=window,
            fitted=np.array(fitted),
            parameter_counts=factors.parameter_counts,
            converged=not notes,
            notes=(*window.warnings, *notes),
            reference=None,
            method=self,
            estimates=tuple(estimates),
            factors=factors,
        )


def walk_options(lookback: Any, drift_uncertainty: Any, trend_gain: Any) -> PeriodOptions:
    """Check the options of the random walk."""
    return PeriodOptions.from_options(
        1, None, lookback, None, drift_uncertainty, "bridge", trend_gain
    )


def _linearised(window: Window, estimates: Sequence[ThreeComponentEstimate]) -> Factors:
    """The indices, with their effects on the last log rates as loadings.

    A filter and the search for a shock can then weigh them, as in a model that is linear.
    """
    names, ages = estimates[0].SERIES, window.ages.size
    nudges = _NUDGE * np.eye(len(names) + 1, len(names), -1)
    logs = np.log(
        [estimate.total(estimate.indices[-1] + nudges)[:, :ages] for estimate in estimates]
    )
    return Factors(
        window.weighted_years,
        logs[:, 0],
        (logs[:, 1:] - logs[:, :1]) / _NUDGE,
        np.arange(len(estimates) * len(names)).reshape(len(estimates), -1),
        np.hstack([estimate.indices for estimate in estimates]),
        [f"{name} ({stratum})" for stratum in window.data.strata for name in names],
        [("", name) for name in names],
        tuple(estimate.parameter_count for estimate in estimates),
    )


@dataclass(frozen=True, eq=False, repr=False)
class ThreeComponentFit(DistributionFit):
    """A fitted three-component model.

    In a year with no weight, the fitted rates follow indices that are interpolated.
    """

    method: ThreeComponentModel
    estimates: tuple[ThreeComponentEstimate, ...]
    factors: Factors

    def fitted_to(self, window: Window) -> "ThreeComponentFit":
        estimates = dict(zip(self.window.data.strata, self.estimates, strict=True))
        return self.method.fit(window, [estimates[stratum] for stratum in window.data.strata])

    def future(self, jump_off: JumpOff, known_until: int = 0) -> ThreeComponentPaths:
        paths = self._paths(filtered=True) if jump_off == "filtered" else self._fitted_paths
        return replace(paths, known_until=known_until)

    @cached_property
    def _fitted_paths(self) -> ThreeComponentPaths:
        return self._paths(filtered=False)

    def _paths(self, filtered: bool) -> ThreeComponentPaths:
        paths = ThreeComponentPaths(self.estimates, self._series(filtered))
        notes = (
            *window_findings(self.window, self.factors, filtered),
            *jump_off_findings(self.window, self.fitted),
            *checks.central_findings(self.window, paths),
        )
        return replace(paths, warnings=notes)

    def _series(self, filtered: bool) -> ProjectedSeries:
        """One random walk for the indices of all strata, so that their shocks are correlated."""
        options, factors, first = self.method.walk, self.factors, self.estimates[0]
        measures = list(factors.loadings[..., self.window.pension_ages].mean(axis=2))
        fitted_walk = period_series(
            replace(options, drift_uncertainty=False),
            factors.years,
            [estimate.indices.T for estimate in self.estimates],
            measures if filtered else None,
        )
        has_drift = np.tile(
            [name not in self.method.driftless for name in first.SERIES], len(measures)
        )
        process, drift_covariance = fitted_walk.series.process, None
        if options.drift_uncertainty:
            spanned = np.ptp(factors.years[options.recent(factors.years)])
            drift_covariance = process.noise * np.outer(has_drift, has_drift) / spanned
        process = walk(
            process.year,
            process.state,
            fitted_walk.drift * has_drift,
            process.noise,
            process.uncertainty,
            drift_covariance,
        )
        return replace(fitted_walk.series, process=process)

    @property
    def forecast_checks(self) -> Checks:
        # The shared check of credibility is at age 65, and would not see a young part run away.
        def runaways(model: str, window: Window, _: RateProcess) -> dict[int, Finding]:
            return checks.runaway_findings(model, window, self._fitted_paths)

        return Checks(
            "warn",
            doubts=(shape_findings, lambda *_: self._simulation_findings),
            credibility=(credibility_findings, runaways),
        )

    @cached_property
    def _simulation_findings(self) -> list[Finding]:
        return checks.simulation_findings(self.window, self._fitted_paths)

    def describe(self) -> Mapping[str, object]:
        lines = dict(self.method.summary)
        lines["dynamics"] = f"joint random walk of {', '.join(self.estimates[0].SERIES)}"
        if self.method.driftless:
            lines["with no drift"] = ", ".join(self.method.driftless)
        return lines

    def _model_tables(self) -> TableMakers:
        return tables.table_makers(self.window, self.factors, self._fitted_paths)
