"""A quick refit of SAINT's trend with one simulated year added, for many trials at a time.

With the frailty held, a year's parameters depend only on earlier years, so only the new year is
fitted. With no shocks the gap between the sexes stays as it is, so the central forecast of the
parameters is a straight line. The results are those of ``OneYearRefit``, which refits the whole
model for each trial and serves every other case.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from xlmort.arrays import Flags, Floats, Ints, frozen
from xlmort.findings import Finding
from xlmort.models.one_year import OneYearRefit
from xlmort.models.saint.estimate import TrendEstimate
from xlmort.models.spread.fit import TrendRefitter
from xlmort.parallel import Chunk
from xlmort.projection.process import Cells, RateProcess
from xlmort.timeseries.level_filter import ManyLevels
from xlmort.timeseries.shock_filter import ShockFilter, Shocks
from xlmort_core.frailty import extend_to_old_ages
from xlmort_core.memory import aligned
from xlmort_core.paths import frailty_rates
from xlmort_core.sweep import sweeps_of_last_year


@dataclass(frozen=True, eq=False)
class RefittedTrends:
    """A RateProcess whose paths are the central forecasts of the trials.

    Arrays lead with the stratum and end in the trial. ``recent`` holds the rates by year and age,
    from after the last year with weight to the new ``year``. ``cumulated_baseline`` is M0 in the
    year after that. The parameters start from ``levels`` and change by ``drift`` each year.
    Any ``excess`` over them, which shocks have left, is multiplied by ``decay`` each year.
    """

    trend: TrendEstimate
    year: int
    recent: Floats
    cumulated_baseline: Floats
    levels: Floats
    drift: Floats
    excess: Floats | None = None
    decay: float = 0.0
    warnings: tuple[Finding, ...] = ()

    def rates(self, stratum: int, cells: Cells, chunk: Chunk | None) -> Floats:
        """The rates in the cells, with a column for each trial."""
        trend, steps = self.trend, cells.years - self.year
        last = int(trend.window.years[-1])
        rates = aligned(steps.size, self.drift.shape[1])
        old, past = cells.until(last), cells.until(self.year)
        new = slice(old.stop, past.stop)
        rates[old] = trend.history[stratum, cells.years[old] - last - 1, cells.ages[old], None]
        rates[new] = self.recent[stratum, steps[new] - 1, cells.ages[new]]
        ahead = np.arange(max(cells.last_year - self.year, 0) + 1)[:, None, None]
        series = self.levels[stratum] + ahead * self.drift
        if self.excess is not None:
            series += self.decay**ahead * self.excess[stratum]
            series[:, -1] = np.maximum(series[:, -1], 0.0)
        frailty_rates(
            series,
            0,
            trend.designs[stratum],
            np.ascontiguousarray(series[:, -1]),
            self.cumulated_baseline[stratum],
            trend.variances[stratum],
            trend.stable_indices[stratum],
            steps,
            cells.ages,
            rates,
        )
        return rates


def refitted_trends(
    trend: TrendEstimate, gain: float | None, shocks: Shocks, drawn: Floats
) -> RefittedTrends | None:
    """Refit the trend to a new year of deaths, which are trials by strata by ages.

    With a ``gain``, each forecast starts from the filtered level. The result is None if any trial
    needs the general refit.
    """
    new_years = []
    for stratum in range(drawn.shape[1]):
        if (new_year := _fit_new_year(trend, stratum, drawn[:, stratum].copy())) is None:
            return None
        new_years.append(new_year)
    levels, recent, cumulated = (np.array(part) for part in zip(*new_years, strict=True))
    year, past = int(trend.window.data.years[-1]) + 1, trend.parameters[:, trend.window.weighted]
    years: Ints = np.append(trend.window.weighted_years, year)

    def drift_to(ends: Floats, until: int = year) -> Floats:
        """The drift from the first year to ``ends``, which the sexes take from the first.

        Only alpha and beta have one.
        """
        drift = (ends[0] - past[0, 0, :, None]) / (until - years[0])
        drift[2:] = 0.0
        return drift

    earlier, excess = past.transpose(1, 0, 2)[..., None], None
    if shocks.strike(years):
        # The filter is linear, so the years that the trials share are filtered once for them all.
        shared = np.concatenate([earlier, earlier[-1:]])
        row = shocks.drift_rows(years)[1]
        drift = drift_to(levels if row == len(earlier) else shared[row], int(years[row]))
        to_level, to_excess = ShockFilter(years, shared, drift, shocks).level_and_excess(
            gain or 1.0
        )
        unit = ShockFilter(years, 1.0 * (years == year), np.zeros(1), shocks)
        level_share, excess_share = unit.level_and_excess(gain or 1.0)
        news = levels - earlier[-1]
        levels, excess = to_level + level_share * news, to_excess + excess_share * news
        excess[:, -1] += np.minimum(levels[:, -1], 0.0)
        levels[:, -1] = np.maximum(levels[:, -1], 0.0)
    elif gain is not None:
        earlier = np.broadcast_to(earlier, (years.size - 1, *levels.shape))
        levels = ManyLevels(
            years, np.concatenate([earlier, levels[None]]), drift=drift_to(levels)
        ).level(gain)
    return RefittedTrends(
        trend, year, recent, frozen(cumulated), levels, drift_to(levels), excess, shocks.decay
    )


def _fit_new_year(
    trend: TrendEstimate, stratum: int, drawn: Floats
) -> tuple[Floats, Floats, Floats] | None:
    """Fit one stratum's new year in every trial, or give None if any of those fits fails.

    The results are the year's parameters, and the ``recent`` rates and ``cumulated_baseline`` of
    ``RefittedTrends``.
    """
    window, design, trials = trend.window, trend.designs[stratum], len(drawn)
    ages, rows = window.ages.size, int(window.data.years[-1] - window.years[-1]) + 2
    deaths, exposure = np.zeros((2, rows, ages))
    deaths[0], exposure[0] = window.deaths[stratum, -1], window.exposure[stratum, -1]
    exposure[-1] = np.nan_to_num(window.data.exposure[stratum, -1])
    parameters = np.tile(trend.parameters[stratum, -1], (trials, rows, 1))
    baseline, cumulated, frailty = np.ones((3, trials, rows, ages))
    baseline[:, 0] = np.exp(parameters[0, 0, :-1] @ design[:, :ages])
    cumulated[:, 0], frailty[:, 0] = (
        trend.cumulated[stratum, -1],
        trend.mean_frailty[stratum, -1, :ages],
    )
    converged, variance, index = (
        np.empty(trials, dtype=np.bool_),
        trend.variances[stratum],
        trend.stable_indices[stratum],
    )
    sweeps_of_last_year(
        design[:, :ages].copy(),
        deaths,
        exposure,
        exposure.sum(axis=1) > 0,
        variance,
        index,
        trend.has_background,
        drawn,
        parameters,
        baseline,
        cumulated,
        frailty,
        converged,
    )
    if not converged.all() or (drawn > 0).sum(axis=1).min() <= len(design) + 1:
        return None
    new = parameters[:, 1:].reshape(-1, len(design) + 1)
    baseline_to_120 = np.exp(np.einsum("ni,ix->nx", new[:, :-1], design))
    cumulated_to_120, frailty_to_120 = (
        np.empty_like(baseline_to_120),
        np.empty_like(baseline_to_120),
    )
    extend_to_old_ages(
        cumulated[:, 1:].reshape(-1, ages).copy(),
        baseline_to_120,
        variance,
        index,
        cumulated_to_120,
        frailty_to_120,
    )
    rates = (frailty_to_120 * baseline_to_120 + new[:, -1:]).reshape(trials, rows - 1, -1)
    next_cumulated = np.zeros((design.shape[1], trials))
    next_cumulated[1:] = (cumulated_to_120 + baseline_to_120)[rows - 2 :: rows - 1, :-1].T
    return parameters[:, -1].T, rates.transpose(1, 2, 0), next_cumulated


@dataclass(frozen=True, eq=False)
class TrendOneYearRefit(OneYearRefit):
    """Refits a trend that has no spread over it."""

    refit_trend: TrendRefitter = field(kw_only=True)

    def refits(self, chunk: Chunk, strata: Sequence[int]) -> tuple[RateProcess, Flags]:
        trends = self.refit_trend(self.deaths(chunk))
        if trends is None:
            return super().refits(chunk, strata)
        return trends, np.zeros(chunk.size, dtype=np.bool_)
