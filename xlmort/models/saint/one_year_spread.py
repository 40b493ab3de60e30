"""Next year's spread, for many trials at a time, on next year's trends."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from xlmort.arrays import Flags, Floats, Ints
from xlmort.findings import Finding
from xlmort.models.one_year import SPREAD_GAIN, OneYearRefit
from xlmort.models.saint.one_year import Trends, next_trends
from xlmort.models.spread.estimates import penalties_for, regress
from xlmort.parallel import Chunk
from xlmort.projection.process import Cells, RateProcess
from xlmort.timeseries.level_filter import ManyLevels
from xlmort_core.paths import scale_rates

if TYPE_CHECKING:
    from xlmort.models.saint.trend import TrendFit
    from xlmort.models.spread.fit import SpreadFit


@dataclass(frozen=True, eq=False)
class _Regressions:
    """One stratum's years with weight, the new one last. ``yearly`` is years by terms by trials.

    Only the last years' ``expected`` deaths differ by trial. ``settled`` is the others'.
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
        """As SpreadEstimates has it, with a gain for each trial: terms by trials."""
        weights = (1 - gains[:, None]) ** np.arange(len(self.deaths), -1, -1)
        deaths = np.einsum("pt,tx->px", weights[:, :-1], self.deaths) + self.drawn
        expected = np.einsum("pt,tx->px", weights[:, : len(self.settled)], self.settled)
        expected += np.einsum("pt,tpx->px", weights[:, len(self.settled) :], self.expected)
        penalties, _ = penalties_for(self.regressors, deaths)
        return regress(self.regressors, deaths, expected, penalties, self.pooled)[0].T


@dataclass(frozen=True, eq=False)
class SpreadOneYearRefit(OneYearRefit):
    """The same trials as the general way. ``theirs`` is each stratum's place in the reference."""

    fit: "SpreadFit"
    trend: "TrendFit | None" = None
    theirs: Sequence[int] = ()

    def refits(self, chunk: Chunk, strata: Sequence[int]) -> tuple[RateProcess, Flags]:
        fit, filtered = self.fit, self.jump_off == "filtered"
        trends = self.trend and next_trends(self.trend, self.deaths(chunk, True), filtered)
        if not trends:
            return super().refits(chunk, strata)
        drawn = self.deaths(chunk)
        years = np.append(fit.window.weighted_years, fit.window.data.years[-1] + 1)
        # The filter's gain is chosen on every stratum.
        needed = range(len(fit.estimates)) if filtered else strata
        found = {i: self._regressions(i, trends, years, drawn[:, i]) for i in needed}
        levels = (
            self._filtered(years, found, strata)
            if filtered
            else {i: found[i].yearly[-1] for i in strata}
        )
        spreads = {i: (found[i].yearly, levels[i]) for i in strata}
        return _Spreads(self, trends, years, spreads), np.zeros(chunk.size, dtype=np.bool_)

    def _regressions(
        self, stratum: int, trends: Trends, years: Ints, drawn: Floats
    ) -> _Regressions:
        window, base, trials = self.fit.window, self.fit.estimates[stratum], len(drawn)
        regressors, deaths = base.regressors, base.deaths[base.weighted]
        count = min(int((years <= trends.fit.window.years[-1]).sum()), len(deaths))
        settled, ages = base.expected[base.weighted][:count], window.ages - self.fit.first_age
        cells = Cells(np.repeat(years[count:], ages.size), np.tile(ages, years.size - count))
        rates = trends.rates(self.theirs[stratum], cells, None).reshape(-1, ages.size, trials)
        exposure = np.vstack(
            [
                window.exposure[stratum, base.weighted][count:],
                np.nan_to_num(window.data.exposure[stratum, -1]),
            ]
        )
        expected = rates.transpose(0, 2, 1) * exposure[:, None]

        penalties, (newest, supported) = (
            penalties_for(regressors, deaths)[0],
            penalties_for(regressors, drawn),
        )
        pooled = np.broadcast_to(base.pooled, (trials, len(regressors)))
        if penalties.any() or newest.any():
            totals = deaths.sum(axis=0) + drawn, settled.sum(axis=0) + expected.sum(axis=0)
            pooled = regress(
                regressors, *totals, penalties_for(regressors, totals[0])[0], 0 * pooled, pooled
            )[0]
        known = base.yearly[base.weighted]
        yearly = np.empty((years.size, len(regressors), trials))
        yearly[:-1] = known[..., None]
        for t in (t for t in range(len(deaths)) if t >= count or penalties[t].any()):
            own = (
                np.broadcast_to(deaths[t], drawn.shape),
                settled[t] if t < count else expected[t - count],
            )
            yearly[t] = regress(regressors, *own, penalties[t], pooled, known[t])[0].T
        yearly[-1] = regress(regressors, drawn, expected[-1], newest, pooled, known[-1])[0].T
        thin = base.shrunk_years + (supported < base.untied) > years.size / 2
        return _Regressions(regressors, deaths, drawn, settled, expected, pooled, yearly, thin)

    def _filtered(
        self, years: Ints, found: dict[int, _Regressions], strata: Sequence[int]
    ) -> dict[int, Floats]:
        fit, persistence = self.fit, float(self.fit.persistence)
        thin = np.any([own.thin for own in found.values()], axis=0)
        gain = self.held.get(SPREAD_GAIN, fit.gain)
        gains = np.full(thin.size, gain or np.nan)
        if gain is None:
            weights = found[0].regressors[:, fit.window.pension_ages].mean(axis=1)
            measures = np.stack(
                [np.einsum("i,tip->tp", weights, own.yearly) for own in found.values()], axis=1
            )
            gains = ManyLevels(years, measures, persistence, warm_up=thin).best_gains()
        levels = {i: ManyLevels(years, found[i].yearly, persistence).level(gains) for i in strata}
        if thin.any():
            levels = {i: np.where(thin, found[i].discounted(gains), levels[i]) for i in strata}
        return levels


@dataclass(frozen=True, eq=False)
class _Spreads:
    """A RateProcess whose paths are trials. A stratum has its yearly spreads and their level."""

    owner: SpreadOneYearRefit
    trends: Trends
    years: Ints
    strata: dict[int, tuple[Floats, Floats]]
    warnings: tuple[Finding, ...] = ()

    def rates(self, stratum: int, cells: Cells, chunk: Chunk | None) -> Floats:
        (yearly, level), known, fit = self.strata[stratum], self.years, self.owner.fit
        # The kernel leaves its first year alone.
        years = np.arange(cells.years[0] - 1, cells.last_year + 1)
        past, later = years[years <= known[-1]], years[years > known[-1]] - known[-1]
        below, part = np.divmod(np.interp(past, known, np.arange(known.size))[:, None, None], 1)
        before, after = (
            yearly.take(below.ravel().astype(np.int64) + i, 0, mode="clip") for i in (0, 1)
        )
        fading = float(fit.persistence) ** later[:, None, None] * level
        series = np.concatenate([before + part * (after - before), fading])
        rates = self.trends.rates(self.owner.theirs[stratum], cells, chunk)
        scale_rates(
            np.ascontiguousarray(series), 0, fit.loadings, cells.years - years[0], cells.ages, rates
        )
        return rates
