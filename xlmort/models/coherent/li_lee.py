"""The Li-Lee model (Li and Lee, 2005): one common trend, and deviations that die away."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from xlmort.arrays import Floats, ratio
from xlmort.data.experience import Experience
from xlmort.models.coherent import log_rates
from xlmort.models.coherent.li_lee_one_year import LiLeeOneYearRefit
from xlmort.models.contract import Fit
from xlmort.models.description import mortality_model
from xlmort.models.engine import Design, Term, WarmStart
from xlmort.models.factor_model.fit import FactorFit, FactorModel, fit_factor_model
from xlmort.models.factor_model.populations import (
    common_window,
    population_sets,
    shared_label,
    shared_out,
)
from xlmort.models.forecasting.factors import Factors, PopulationSets, worst_status
from xlmort.models.forecasting.index_series import IndexSeries
from xlmort.models.forecasting.joint_series import (
    FEWEST_YEARS,
    Rule,
    joint_series,
    reversion_rule,
    trend_rule,
)
from xlmort.models.one_year import DRAWN_TOGETHER, OneYearRefit
from xlmort.models.window import Window
from xlmort.names import choose
from xlmort.strata import by_stratum
from xlmort.tables import TableMakers
from xlmort.types import Ages, YearList, Years

NAME = "Li-Lee"


@mortality_model()
def li_lee(
    data: Experience,
    ages: Ages | None = None,
    years: Years | None = None,
    exclude_years: YearList | None = None,
    method: str = "svd",
    period_order: str | Sequence[int] | None = None,
    reversion: str = "zero",
    closing: str = "kannisto",
) -> Fit:
    """Fit the Li-Lee model: a trend common to all populations, and a deviation for each one i.

    The populations are the groups of each sex, or with no groups the two sexes. B and K come from
    Lee-Carter on the pooled populations. beta and kappa are then the first principal component of
    what is left of each population's log rates. K is forecast as a random walk with drift, and each
    kappa reverts, so the ratios between the populations' rates settle.

    Formula:
        log mu(i, x, t) = alpha(i, x) + B(x) K(t) + beta(i, x) kappa(i, t)

    Constraints: alpha is the mean over the years of the crude log rate, so K and each kappa sum to
        0. B sums to 1, or its absolute values do if its sum is almost nothing. The squares of each
        beta sum to 1, and its own sum is positive.

    Source: Li and Lee (2005).

    ages: The ages to fit, by default all up to 100.
    method: How B and K are fitted: "svd", by the singular value decomposition of the pooled log
        rates, or "likelihood", by Poisson likelihood.
    period_order: The ARIMA order of K as (p, d, q), or "auto" to choose it by AICc with d = 1. By
        default K is a random walk with drift.
    """
    model = LiLee(
        population_sets(data, NAME),
        choose(method, ("svd", "likelihood"), "method", {"poisson": "likelihood"}),
        trend_rule(period_order),
        reversion_rule(reversion),
    )
    window = common_window(
        data, NAME, ages, years, exclude_years, FEWEST_YEARS, least_share=log_rates.LEAST_SHARE
    )
    return fit_factor_model(NAME, model, window, closing)


@dataclass(frozen=True, eq=False)
class LiLee(FactorModel):
    """The Li-Lee model. Its indices are the K of each set of populations, then each one's kappa."""

    sets: PopulationSets
    method: str
    trend: Rule
    reversion: Rule

    def estimate(self, window: Window, like: Factors | None) -> Factors:
        logs, trends = log_rates.crude_logs(window), len(self.sets)
        strata, years, ages = logs.shape
        alpha, loadings = logs.mean(axis=1), np.empty((strata, 2, ages))
        uses, indices = np.empty((strata, 2), np.int64), np.empty((years, trends + strata))
        statuses = []
        for j, members in enumerate(self.sets):
            common, indices[:, j], status = self._common(window, members)
            statuses.append(status)
            for i in members:
                remainder = logs[i] - alpha[i] - np.outer(indices[:, j], common)
                beta, kappa = log_rates.components(
                    remainder, 1, like.loadings[i, 1] if like else None
                )
                loadings[i], indices[:, trends + i] = (common, beta[0]), kappa[:, 0]
                uses[i] = j, trends + i
        data, parameters_per_term = window.data, ages + years - 2
        return Factors(
            window.weighted_years,
            alpha,
            loadings,
            uses,
            indices,
            [f"K ({shared_label(data, members)})" for members in self.sets]
            + [f"kappa ({stratum})" for stratum in data.strata],
            [("B", "K"), ("beta", "kappa")],
            shared_out(self.sets, parameters_per_term, ages + parameters_per_term),
            status=worst_status(statuses),
            notes=() if like else tuple(log_rates.log_findings(window)),
        )

    def _common(self, window: Window, members: tuple[int, ...]) -> tuple[Floats, Floats, str]:
        """Fit Lee-Carter to one set of populations pooled, giving B, K and the fit's status."""
        deaths, exposure = log_rates.pooled(window, list(members))
        logs = log_rates.log_rates(deaths, exposure)
        alpha = logs.mean(axis=0)
        loadings, scores = log_rates.components(logs - alpha, 1)
        common, trend, status = loadings[0], scores[:, 0], "converged"
        if self.method == "likelihood":
            start = {"alpha": alpha, "B": common, "K": trend}
            solution = _lee_carter(exposure).fit(
                deaths[exposure > 0], exposure[exposure > 0], start
            )
            common, trend, status = solution.blocks["B"], solution.blocks["K"], solution.status
        # With no common trend B's sum can be next to nothing, and is no scale to divide by.
        total, size = common.sum(), np.abs(common).sum()
        scale = total if abs(total) > 1e-3 * size else size
        return common / scale, (trend - trend.mean()) * scale, status

    def dynamics(
        self, window: Window, factors: Factors, filtered: bool, like: IndexSeries | None
    ) -> IndexSeries:
        rules = [self.trend] * len(self.sets) + [self.reversion] * len(factors.static)
        return joint_series(window, factors, rules, self.sets, filtered, like)

    def batched(self, general: OneYearRefit) -> OneYearRefit:
        # Choosing an ARMA for each kappa is nearly all the work of such a trial.
        typical = None if self.reversion.kind == "arma" else general.typical_refit()
        if not isinstance(typical, FactorFit):
            return general
        by_likelihood = self.sets if self.method == "likelihood" else ()
        starts = [_warm_start(typical, list(members)) for members in by_likelihood]
        if not all(starts):
            return general
        return LiLeeOneYearRefit(
            general.fit,
            general.jump_off,
            general.held,
            DRAWN_TOGETHER // 2,
            typical=typical.forecaster,
            sets=self.sets,
            trend=self.trend,
            reversion=self.reversion,
            warm_starts=list(filter(None, starts)),
        )

    def describe(self, fit: FactorFit) -> Mapping[str, object]:
        method = "SVD of the log rates" if self.method == "svd" else "Poisson likelihood"
        return {
            "formula": "log mu = alpha + B K + beta kappa",
            "common trend": f"by {method}, on the pooled populations",
        }

    def tables(self, fit: FactorFit) -> TableMakers:
        return {"explanation_ratios": partial(_explanation_ratios, fit.window, fit.factors)}


def _lee_carter(exposure: Floats) -> Design:
    """The Lee-Carter model of the cells that have exposure."""
    year, age = np.nonzero(exposure > 0)
    sizes = {"alpha": exposure.shape[1], "B": exposure.shape[1], "K": exposure.shape[0]}
    return Design(sizes, [Term({"alpha": age}), Term({"B": age, "K": year})])


def _warm_start(fit: FactorFit, members: list[int]) -> WarmStart | None:
    """A start for refitting a set's B and K by likelihood, from the fit's own."""
    (deaths, exposure), factors = log_rates.pooled(fit.window, members), fit.factors
    common, trend = factors.loadings[members[0], 0], factors.indices[:, factors.uses[members[0], 0]]
    if not (fit.converged and deaths.sum(axis=0).all()):
        return None
    # The fit does not keep the pool's alpha, which is this at the maximum.
    alpha = np.log(deaths.sum(axis=0) / (exposure * np.exp(np.outer(trend, common))).sum(axis=0))
    cells, maximum = exposure > 0, {"alpha": alpha, "B": common, "K": trend}
    # The scale and the level of K change no rate.
    return _lee_carter(exposure).warm_start(deaths[cells], exposure[cells], maximum, (), 2)


def _explanation_ratios(window: Window, factors: Factors) -> pd.DataFrame:
    """The share of the log rates' variation over time that B K explains, and that both terms do."""
    known = window.exposure[:, window.weighted] > 0
    centred = log_rates.crude_logs(window) - factors.static[:, None]
    terms = np.einsum("tij,ijx->jitx", factors.indices[:, factors.uses], factors.loadings)
    total, common, both = (
        (rest**2).sum(axis=(1, 2), where=known)
        for rest in (centred, centred - terms[0], centred - terms.sum(axis=0))
    )
    frame = pd.DataFrame({"common": 1 - ratio(common, total), "both": 1 - ratio(both, total)})
    return by_stratum(window.data.strata, (frame[i : i + 1] for i in frame.index))
