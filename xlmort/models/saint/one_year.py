"""Next year's SAINT, for many trials at a time. Any other case takes the general way.

With its frailty held, a year's parameters depend only on earlier years, so only the new one is
fitted. And with no shocks the sexes' gap stays as it is, so the trend is a straight line.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from xlmort.arrays import Flags, Floats, Ints, frozen
from xlmort.findings import Finding
from xlmort.models.one_year import OneYearRefit
from xlmort.models.saint.baselines import LEE_CARTER
from xlmort.parallel import Chunk
from xlmort.projection.process import Cells, RateProcess
from xlmort.timeseries.level_filter import ManyLevels
from xlmort.types import JumpOff
from xlmort_core.frailty import extend_to_old_ages
from xlmort_core.memory import aligned
from xlmort_core.paths import frailty_rates
from xlmort_core.sweep import sweeps_of_last_year

if TYPE_CHECKING:
    from xlmort.models.saint.trend import TrendFit


def is_plain(trend: "TrendFit", jump_off: JumpOff, hold_frailty: bool) -> bool:
    """Whether the frailty is held, and the trend has the usual baselines and constants."""
    held = trend.frailty == "none" or (hold_frailty and bool(trend.held_frailty()))
    one_population = len(trend.window.data.strata) <= max(len(trend.window.data.sexes), 1)
    usual = trend.baseline != LEE_CARTER and trend.constants == "jump-off"
    return held and one_population and usual and jump_off != "observed"


@dataclass(frozen=True, eq=False)
class Trends:
    """A RateProcess whose paths are trials. Arrays lead with the stratum, and end in the trial.

    ``recent`` is the rates by year and age, from after the fit's last year with weight to the new
    ``year``. ``cumulated_baseline`` is M0 in the year after that.
    """

    fit: "TrendFit"
    year: int
    recent: Floats
    cumulated_baseline: Floats
    levels: Floats
    drift: Floats
    warnings: tuple[Finding, ...] = ()

    def rates(self, stratum: int, cells: Cells, chunk: Chunk | None) -> Floats:
        """See RateProcess."""
        fit, steps = self.fit, cells.years - self.year
        last = int(fit.window.years[-1])
        rates = aligned(steps.size, self.drift.shape[1])
        old, past = cells.until(last), cells.until(self.year)
        new = slice(old.stop, past.stop)
        rates[old] = fit.history[stratum, cells.years[old] - last - 1, cells.ages[old], None]
        rates[new] = self.recent[stratum, steps[new] - 1, cells.ages[new]]
        ahead = np.arange(max(cells.last_year - self.year, 0) + 1)[:, None, None]
        series = self.levels[stratum] + ahead * self.drift
        frailty_rates(
            series,
            0,
            fit.designs[stratum],
            np.ascontiguousarray(series[:, -1]),
            self.cumulated_baseline[stratum],
            fit.variances[stratum],
            fit.indices[stratum],
            steps,
            cells.ages,
            rates,
        )
        return rates


def next_trends(fit: "TrendFit", drawn: Floats, filtered: bool) -> Trends | None:
    """From deaths by trial, stratum and age; None if any trial needs the general way."""
    found = [_new_years(fit, i, drawn[:, i].copy()) for i in range(drawn.shape[1])]
    if not all(own for own in found):
        return None
    new, recent, cumulated = (np.array(part) for part in zip(*filter(None, found), strict=True))
    year, past = int(fit.window.data.years[-1]) + 1, fit.parameters[:, fit.window.weighted]
    years: Ints = np.append(fit.window.weighted_years, year)

    def drift_to(ends: Floats) -> Floats:
        """Of alpha and beta alone, and the first stratum's for both."""
        drift = (ends[0] - past[0, 0, :, None]) / (year - years[0])
        drift[2:] = 0.0
        return drift

    if filtered:
        earlier = np.broadcast_to(past.transpose(1, 0, 2)[..., None], (years.size - 1, *new.shape))
        new = ManyLevels(years, np.concatenate([earlier, new[None]]), drift=drift_to(new)).level(
            fit.gain
        )
    return Trends(fit, year, recent, frozen(cumulated), new, drift_to(new))


def _new_years(
    fit: "TrendFit", stratum: int, drawn: Floats
) -> tuple[Floats, Floats, Floats] | None:
    """The new year's parameters, and Trends' ``recent`` and ``cumulated_baseline``."""
    window, design, trials = fit.window, fit.designs[stratum], len(drawn)
    ages, rows = window.ages.size, int(window.data.years[-1] - window.years[-1]) + 2
    deaths, exposure = np.zeros((2, rows, ages))
    deaths[0], exposure[0] = window.deaths[stratum, -1], window.exposure[stratum, -1]
    exposure[-1] = np.nan_to_num(window.data.exposure[stratum, -1])
    parameters = np.tile(fit.parameters[stratum, -1], (trials, rows, 1))
    baseline, cumulated, frailty = np.ones((3, trials, rows, ages))
    baseline[:, 0] = np.exp(parameters[0, 0, :-1] @ design[:, :ages])
    cumulated[:, 0], frailty[:, 0] = (
        fit.cumulated[stratum, -1],
        fit.mean_frailty[stratum, -1, :ages],
    )
    converged, variance, index = (
        np.empty(trials, dtype=np.bool_),
        fit.variances[stratum],
        fit.indices[stratum],
    )
    sweeps_of_last_year(
        design[:, :ages].copy(),
        deaths,
        exposure,
        exposure.sum(axis=1) > 0,
        variance,
        index,
        fit.has_background,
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
    whole = np.exp(np.einsum("ni,ix->nx", new[:, :-1], design))
    totals, means = np.empty_like(whole), np.empty_like(whole)
    extend_to_old_ages(
        cumulated[:, 1:].reshape(-1, ages).copy(), whole, variance, index, totals, means
    )
    rates = (means * whole + new[:, -1:]).reshape(trials, rows - 1, -1)
    following = np.zeros((design.shape[1], trials))
    following[1:] = (totals + whole)[rows - 2 :: rows - 1, :-1].T
    return parameters[:, -1].T, rates.transpose(1, 2, 0), following


@dataclass(frozen=True, eq=False)
class TrendOneYearRefit(OneYearRefit):
    """The same trials as the general way."""

    fit: "TrendFit"

    def refits(self, chunk: Chunk, strata: Sequence[int]) -> tuple[RateProcess, Flags]:
        trends = next_trends(self.fit, self.deaths(chunk), self.jump_off == "filtered")
        return (
            (trends, np.zeros(chunk.size, dtype=np.bool_))
            if trends
            else super().refits(chunk, strata)
        )
