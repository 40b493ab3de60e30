"""A quick refit of a spread over SAINT with one simulated year added, for many trials at a time.

Each trial's spread is measured against that trial's refitted trend. The results are those of
``OneYearRefit``, which refits the whole model for each trial.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from xlmort.arrays import Flags, Floats, Ints
from xlmort.findings import Finding
from xlmort.models.one_year import SPREAD_GAIN, OneYearRefit
from xlmort.models.saint.estimate import TrendEstimate
from xlmort.models.spread.estimates import penalties_for, regress
from xlmort.models.spread.fit import SpreadFit, TrendRefitter, trend_strata
from xlmort.parallel import Chunk
from xlmort.projection.process import Cells, RateProcess
from xlmort.timeseries.level_filter import ManyLevels
from xlmort_core.paths import scale_rates


@dataclass(frozen=True, eq=False)
class _Regressions:
    """One stratum's annual regressions in every trial, with the new year last.

    ``deaths`` are those of the past years with weight, and ``drawn`` the new year's by trial.
    ``settled`` holds the expected deaths of the years that the trend was fitted to, which no trial
    changes; ``expected`` holds those of the later years, by trial. ``yearly`` is the coefficients,
    as years by terms by trials. ``thin`` marks the trials in which most years have too few deaths.
    """

    regressors: Floats
    deaths: Floats
    drawn: Floats
    settled: Floats
    expected: Floats
    pooled: Floats
    yearly: Floats
    thin: Flags

    def discounted(self, gains: Floats) -> Floats:
        """``SpreadEstimates.discounted`` with a gain for each trial, as terms by trials."""
        weights = (1 - gains[:, None]) ** np.arange(len(self.deaths), -1, -1)
        deaths = np.einsum("pt,tx->px", weights[:, :-1], self.deaths) + self.drawn
        expected = np.einsum("pt,tx->px", weights[:, : len(self.settled)], self.settled)
        expected += np.einsum("pt,tpx->px", weights[:, len(self.settled) :], self.expected)
        penalties, _ = penalties_for(self.regressors, deaths)
        return regress(self.regressors, deaths, expected, penalties, self.pooled)[0].T


@dataclass(frozen=True, eq=False)
class SpreadOneYearRefit(OneYearRefit):
    """Refits a spread and its reference's trend."""

    fit: SpreadFit
    trend: TrendEstimate = field(kw_only=True)
    refit_trend: TrendRefitter = field(kw_only=True)

    @property
    def reference_strata(self) -> tuple[int, ...]:
        """The place in the reference of each stratum of the population."""
        return trend_strata(self.fit.window, self.trend.window)

    def refits(self, chunk: Chunk, strata: Sequence[int]) -> tuple[RateProcess, Flags]:
        fit, filtered = self.fit, self.jump_off == "filtered"
        trends = self.refit_trend(self.deaths(chunk, True))
        if trends is None:
            return super().refits(chunk, strata)
        drawn = self.deaths(chunk)
        years = np.append(fit.window.weighted_years, fit.window.data.years[-1] + 1)
        # The filter's gain is chosen on every stratum.
        needed = range(len(fit.estimates)) if filtered else strata
        regressions = {i: self._regressions(i, trends, years, drawn[:, i]) for i in needed}
        levels = (
            self._filtered(years, regressions, strata)
            if filtered
            else {i: regressions[i].yearly[-1] for i in strata}
        )
        spreads = {i: (regressions[i].yearly, levels[i]) for i in strata}
        return _RefittedSpreads(self, trends, years, spreads), np.zeros(chunk.size, dtype=np.bool_)

    def _regressions(
        self, stratum: int, trends: RateProcess, years: Ints, drawn: Floats
    ) -> _Regressions:
        """Regress one stratum's deaths on those that each trial's trend expects."""
        window, estimates, trials = self.fit.window, self.fit.estimates[stratum], len(drawn)
        regressors, deaths = estimates.regressors, estimates.deaths[estimates.weighted]
        settled_years = min(int((years <= self.trend.window.years[-1]).sum()), len(deaths))
        settled, ages = (
            estimates.expected[estimates.weighted][:settled_years],
            window.ages - self.fit.first_age,
        )
        cells = Cells(
            np.repeat(years[settled_years:], ages.size), np.tile(ages, years.size - settled_years)
        )
        rates = trends.rates(self.reference_strata[stratum], cells, None).reshape(
            -1, ages.size, trials
        )
        exposure = np.vstack(
            [
                window.exposure[stratum, estimates.weighted][settled_years:],
                np.nan_to_num(window.data.exposure[stratum, -1]),
            ]
        )
        expected = rates.transpose(0, 2, 1) * exposure[:, None]

        penalties, _ = penalties_for(regressors, deaths)
        new_penalties, supported = penalties_for(regressors, drawn)
        pooled = np.broadcast_to(estimates.pooled, (trials, len(regressors)))
        if penalties.any() or new_penalties.any():
            totals = deaths.sum(axis=0) + drawn, settled.sum(axis=0) + expected.sum(axis=0)
            pooled = regress(
                regressors, *totals, penalties_for(regressors, totals[0])[0], 0 * pooled, pooled
            )[0]
        known = estimates.yearly[estimates.weighted]
        yearly = np.empty((years.size, len(regressors), trials))
        yearly[:-1] = known[..., None]
        for t in range(len(deaths)):
            # A past year's estimate moves only if its expected deaths do, or if it is shrunk.
            if t >= settled_years or penalties[t].any():
                year_deaths = np.broadcast_to(deaths[t], drawn.shape)
                year_expected = settled[t] if t < settled_years else expected[t - settled_years]
                yearly[t] = regress(
                    regressors, year_deaths, year_expected, penalties[t], pooled, known[t]
                )[0].T
        yearly[-1] = regress(regressors, drawn, expected[-1], new_penalties, pooled, known[-1])[0].T
        thin = estimates.shrunk_years + (supported < estimates.identified_terms) > years.size / 2
        return _Regressions(regressors, deaths, drawn, settled, expected, pooled, yearly, thin)

    def _filtered(
        self, years: Ints, regressions: dict[int, _Regressions], strata: Sequence[int]
    ) -> dict[int, Floats]:
        """The filtered level of the spread in each of the strata, as terms by trials."""
        fit, persistence = self.fit, float(self.fit.persistence)
        thin = np.any([regression.thin for regression in regressions.values()], axis=0)
        gain = self.held.get(SPREAD_GAIN, fit.gain)
        gains = np.full(thin.size, gain or np.nan)
        if gain is None:
            weights = regressions[0].regressors[:, fit.window.pension_ages].mean(axis=1)
            measures = np.stack(
                [
                    np.einsum("i,tip->tp", weights, regression.yearly)
                    for regression in regressions.values()
                ],
                axis=1,
            )
            gains = ManyLevels(years, measures, persistence, warm_up=thin).best_gains()
        levels = {
            i: ManyLevels(years, regressions[i].yearly, persistence).level(gains) for i in strata
        }
        if thin.any():
            levels = {
                i: np.where(thin, regressions[i].discounted(gains), levels[i]) for i in strata
            }
        return levels


@dataclass(frozen=True, eq=False)
class _RefittedSpreads:
    """A RateProcess whose paths are the central forecasts of the trials.

    For each stratum, ``strata`` holds the annual coefficients and the level that they fade from.
    """

    refit: SpreadOneYearRefit
    trends: RateProcess
    years: Ints
    strata: dict[int, tuple[Floats, Floats]]
    warnings: tuple[Finding, ...] = ()

    def rates(self, stratum: int, cells: Cells, chunk: Chunk | None) -> Floats:
        (yearly, level), known, fit = self.strata[stratum], self.years, self.refit.fit
        # The kernel leaves its first year alone.
        years = np.arange(cells.years[0] - 1, cells.last_year + 1)
        past, later = years[years <= known[-1]], years[years > known[-1]] - known[-1]
        below, part = np.divmod(np.interp(past, known, np.arange(known.size))[:, None, None], 1)
        before, after = (
            yearly.take(below.ravel().astype(np.int64) + i, 0, mode="clip") for i in (0, 1)
        )
        fading = float(fit.persistence) ** later[:, None, None] * level
        series = np.concatenate([before + part * (after - before), fading])
        rates = self.trends.rates(self.refit.reference_strata[stratum], cells, chunk)
        scale_rates(
            np.ascontiguousarray(series), 0, fit.loadings, cells.years - years[0], cells.ages, rates
        )
        return rates
