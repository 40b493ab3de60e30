"""Refitting the Li-Lee model with a simulated year added, for many trials at a time."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from xlmort.arrays import Flags, Floats, Ints
from xlmort.models.coherent import log_rates
from xlmort.models.engine import WarmStart
from xlmort.models.factor_model.forecaster import FactorForecaster
from xlmort.models.forecasting.factors import PopulationSets
from xlmort.models.forecasting.joint_series import Rule, autoregression
from xlmort.models.forecasting.linear_rates import AgeFunctions
from xlmort.models.forecasting.trial_rates import TrialRates, TrialTerms
from xlmort.models.forecasting.trial_series import (
    CentralPaths,
    first_order_paths,
    period_arima_paths,
)
from xlmort.models.one_year import BatchedOneYearRefit
from xlmort.projection.process import RateProcess
from xlmort.timeseries.level_filter import GAINS
from xlmort.timeseries.random_walk import mean_drift


@dataclass(frozen=True, eq=False)
class LiLeeOneYearRefit(BatchedOneYearRefit):
    """The trials of a Li-Lee model, on the cells of a typical trial.

    ``warm_starts`` has one for each set of populations if B and K are fitted by likelihood.
    """

    typical: FactorForecaster = field(kw_only=True)
    sets: PopulationSets = field(kw_only=True)
    trend: Rule = field(kw_only=True)
    reversion: Rule = field(kw_only=True)
    warm_starts: Sequence[WarmStart] = field(kw_only=True)

    def together(self, deaths: Floats, strata: Sequence[int]) -> tuple[RateProcess, Flags, Flags]:
        terms: dict[int, TrialTerms] = {}
        failed, unlike = np.zeros((2, len(deaths)), dtype=np.bool_)
        for j, members in enumerate(self.sets):
            wanted = [i for i in members if i in strata]
            if wanted or self.warm_starts:
                common, trend, settled = self._common(j, deaths)
                unlike |= ~settled
            if wanted:
                # The filter's gain is chosen on all the populations of a set.
                needed = members if self.jump_off == "filtered" else wanted
                terms |= self._terms(needed, deaths, common, trend)
        rates = TrialRates(self.typical.process(self.jump_off), terms)
        return rates.completed(self.typical.window, deaths), failed, unlike

    def _common(self, number: int, deaths: Floats) -> tuple[Floats, Floats, Flags]:
        """A set's B and K, each with a row for each trial, and which trials' fits converged.

        Their scale and their signs change no forecast, so they are left as they come.
        """
        members = list(self.sets[number])
        earlier, exposure = log_rates.pooled(self.typical.window, members)
        last, cells = deaths[:, members].sum(axis=1), exposure[-1] > 0
        if not self.warm_starts:
            logs = log_rates.with_last_year(earlier, exposure, last)
            common, trend = log_rates.first_components(logs - logs.mean(axis=1, keepdims=True))
            return common, trend, np.ones(len(deaths), dtype=np.bool_)
        at_risk = np.broadcast_to(exposure[-1], last.shape)
        blocks, converged = self.warm_starts[number].fit(last.T[cells], at_risk.T[cells])
        return blocks["B"].T, (blocks["K"] - blocks["K"].mean(axis=0)).T, converged

    def _terms(
        self, members: Sequence[int], deaths: Floats, common: Floats, trend: Floats
    ) -> dict[int, TrialTerms]:
        """The terms of some populations of one set."""
        window, functions, indices = self.typical.window, [], [trend.T]
        for i in members:
            cells = window.deaths[i, window.weighted], window.exposure[i, window.weighted]
            remainder = log_rates.with_last_year(*cells, deaths[:, i])
            alpha = remainder.mean(axis=1)
            remainder -= alpha[:, None]
            remainder -= trend[:, :, None] * common[:, None]
            beta, kappa = log_rates.first_components(remainder)
            loadings = np.array([common.T, beta.T])
            functions.append(AgeFunctions(alpha.T, loadings, np.zeros((alpha.shape[1], 1))))
            indices.append(kappa.T)
        means = np.array([f.loadings[:, window.pension_ages].mean(axis=1) for f in functions])
        shared, *own = self._paths(np.stack(indices, axis=1), means)
        return {
            i: TrialTerms(by_age, [shared, kappa])
            for i, by_age, kappa in zip(members, functions, own, strict=True)
        }

    def _paths(self, values: Floats, means: Floats) -> list[CentralPaths]:
        """The paths of K and of each kappa, whose ``values`` are years by indices by trials.

        ``means`` has each population's mean B and mean beta at pension ages, by trial.
        """
        years, filtered = self.typical.estimate.years, self.jump_off == "filtered"
        persistence, constant, level = (
            np.ones_like(values[0]),
            mean_drift(years, values),
            values[-1],
        )
        _, persistence[1:], constant[1:] = autoregression(
            years, values[:, 1:], self.reversion.kind, "kappa"
        )
        if filtered:
            # An ARIMA starts from its own state, and has no say in the gain.
            on_trend = means[:, 0] * (self.trend.kind == "walk")
            level = _filtered(years, values, persistence, constant, on_trend, means[:, 1])
            constant += (persistence == 1) * mean_drift(years, np.array([values[-1], level]))
        indices = zip(values.swapaxes(0, 1), level, constant, persistence, strict=True)
        paths = [first_order_paths(years, *index) for index in indices]
        if self.trend.kind != "walk":
            paths[0] = period_arima_paths(years, values[:, 0], self.trend.order, filtered)
        return paths


def _filtered(
    years: Ints,
    values: Floats,
    persistence: Floats,
    constant: Floats,
    on_trend: Floats,
    on_own: Floats,
) -> Floats:
    """The last levels of ``LevelFilter``, with the gain that predicts best in each trial.

    What is predicted is each population's ``on_trend`` times K, plus ``on_own`` times its kappa.
    """
    gains = GAINS[:, None, None]
    levels = np.repeat(values[:1], GAINS.size, axis=0)
    squares = np.zeros((GAINS.size, values.shape[-1]))
    for span, observed in zip(np.diff(years), values[1:], strict=True):
        for _ in range(span):
            levels = persistence * levels + constant
        errors = observed - levels
        levels += gains * errors
        misses = on_trend * errors[:, :1] + on_own * errors[:, 1:]
        squares += (misses**2).sum(axis=1) / (1 + (span - 1) * gains[:, 0] ** 2)
    return np.take_along_axis(levels, squares.argmin(axis=0)[None, None], axis=0)[0]
