"""Lee-Carter with coding adjustments, for each stratum by itself.

log mu[x, t] = alpha[x] + beta[x] kappa[t] + delta[x, i], in each regime i but the latest

beta sums to 1 and kappa ends at 0, so alpha is the last year's log rate, on the latest coding.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from xlmort.arrays import Floats, inclusive
from xlmort.findings import Finding, note
from xlmort.models.causes import tables
from xlmort.models.causes.forecasting import OrderSearch, cause_by_cause, order_findings, rule_of
from xlmort.models.causes.jumps import jumps
from xlmort.models.causes.regimes import Regimes
from xlmort.models.factor_model.fit import FactorFit, FactorModel
from xlmort.models.forecasting.factors import Factors, worst_status
from xlmort.models.forecasting.index_series import IndexSeries
from xlmort.models.forecasting.joint_series import Rule
from xlmort.models.gapc.constraints import beta_scale
from xlmort.models.groups.estimation import GroupEstimate, Panel, estimate
from xlmort.models.groups.structures import COMMON_FACTOR
from xlmort.models.window import Window
from xlmort.names import runs
from xlmort.tables import TableMakers
from xlmort.timeseries.arima import Arima


@dataclass(frozen=True, eq=False)
class CodingFactors(Factors):
    """The factors of the model. Each stratum's first term is beta kappa.

    Each later term is a shift by age, times an index that is 1 in the years of its regime and 0 in
    others. ``estimates`` are the scoring engine's results, from which a refit starts.
    """

    regimes: Regimes = field(kw_only=True)
    estimates: Sequence[GroupEstimate] = field(default=(), kw_only=True)

    @property
    def history(self) -> Floats:
        """The indices in every year. A year with no weight keeps its regime, uninterpolated."""
        history = super().history
        marks = self.regimes.indicators(inclusive(self.years[0], self.years[-1]))
        history[:, history.shape[1] - marks.shape[1] :] = marks
        return history


@dataclass(frozen=True, eq=False)
class CodingModel(FactorModel):
    """Lee-Carter with coding changes. Any ``rules`` keep the ARIMA orders of an earlier fit."""

    regimes: Regimes
    search: OrderSearch
    rules: Sequence[Rule] = ()

    def estimate(self, window: Window, like: Factors | None) -> CodingFactors:
        regimes, years, data = self.regimes, window.weighted_years, window.data
        count, marks = regimes.breaks.size, regimes.indicators(years)
        known = marks[:, count:] @ regimes.known_shifts
        # A regime is to the engine what a group is: it has its own alpha, in its own years.
        deaths, exposure = (
            regimes.split(years, cells[:, window.weighted])
            for cells in (window.deaths, window.exposure)
        )
        estimates, statics, loadings, kappas, notes = [], [], [], [], []
        for i, stratum in enumerate(data.strata):
            near = like.estimates[i] if isinstance(like, CodingFactors) else None
            fitted = estimate(COMMON_FACTOR, Panel(deaths[i], exposure[i]).on(known), near)
            levels, beta, kappa = (fitted.blocks[name] for name in ("alpha", "beta", "kappa"))
            scale, rule = beta_scale(beta.ravel(), like.loadings[i, 0] if like else None)
            levels, beta, kappa = levels[:, 0], beta.ravel() / scale, kappa.ravel() * scale
            # The likelihood cannot tell a jump in kappa from one in delta. Smoothness can.
            kappa_jumps = jumps(years, kappa, marks[:, :count])
            kappa = kappa - marks[:, :count] @ kappa_jumps
            deltas = levels[:-1] - levels[-1] + kappa_jumps[:, None] * beta
            estimates.append(fitted)
            statics.append(levels[-1] + beta * kappa[-1])
            loadings.append(np.vstack([beta, deltas, regimes.known_shifts]))
            kappas.append(kappa - kappa[-1])
            notes += self._half_deaths(window, i, fitted)
            if "|" in rule:
                notes.append(
                    note(
                        f"beta ({stratum}) changes sign and sums to almost nothing, so it is "
                        "scaled for its absolute values to sum to 1. A falling kappa then need "
                        "not mean falling mortality."
                    )
                )
        strata, ages = len(kappas), window.ages.size
        shared = np.tile(strata + np.arange(marks.shape[1]), (strata, 1))
        names = [f"delta before {year}" for year in regimes.breaks]
        names += [f"known shift before {year}" for year in regimes.bridges]
        return CodingFactors(
            years,
            np.array(statics),
            np.array(loadings),
            np.column_stack([np.arange(strata), shared]),
            np.column_stack([*kappas, marks]),
            [*(f"kappa ({stratum})" for stratum in data.strata), *names],
            [("beta", "kappa"), *((name, "") for name in names)],
            (2 * ages + years.size - 2 + count * (ages - 1),) * strata,
            status=worst_status(fitted.status for fitted in estimates),
            notes=(*regimes.findings(window), *notes),
            regimes=regimes,
            estimates=estimates,
        )

    def _half_deaths(self, window: Window, stratum: int, fitted: GroupEstimate) -> list[Finding]:
        """Notes of the ages and regimes to which half a death was added."""
        data, years = window.data, window.weighted_years
        return [
            note(
                f"{data.name} ({data.strata[stratum]}) has too few deaths at ages "
                f"{runs(window.ages[ages])} in {self.regimes.span(years, regime)} for a finite "
                "estimate, so half a death is added at each, and their jumps mean nothing. Pool "
                "ages into wider bands."
            )
            for regime, ages in enumerate(fitted.helped[:, 0])
            if ages.any()
        ]

    def ranked(self, factors: Factors) -> list[list[Arima]]:
        """For each stratum, the time series that are tried, best first."""
        return [
            self.search.ranked(factors.years, factors.indices[:, i], factors.labels[i])
            for i in range(len(factors.static))
        ]

    def dynamics(
        self, window: Window, factors: Factors, filtered: bool, like: IndexSeries | None
    ) -> IndexSeries:
        rules, notes, parts = self.rules, list[Finding](), None
        if like:
            rules, notes, parts = like.choices
        elif not rules:
            best = [arimas[0] for arimas in self.ranked(factors)]
            rules = list(map(rule_of, best))
            for label, arima in zip(factors.labels, best, strict=False):
                notes += order_findings(label, arima)
        series = cause_by_cause(window, factors, rules, filtered, parts)
        return replace(series, notes=(*notes, *series.notes), choices=(rules, notes, series))

    def held(self, fit: FactorFit) -> Mapping[str, object]:
        return {"start": fit}

    def describe(self, fit: FactorFit) -> Mapping[str, object]:
        lines = {"formula": "log mu = alpha[x] + beta[x] kappa[t] + delta[x, regime]"}
        return lines | tables.break_lines(self.regimes)

    def tables(self, fit: FactorFit) -> TableMakers:
        return {
            "jumps": lambda: tables.jump_table(fit, self.regimes),
            "average_improvement": lambda: tables.average_improvement(fit),
            "orders": lambda: tables.orders(fit, self.ranked(fit.factors)),
        }
