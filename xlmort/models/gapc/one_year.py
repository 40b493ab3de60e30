"""Refitting Lee-Carter with a simulated year added, for many trials at a time."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from xlmort.arrays import Flags, Floats, Ints
from xlmort.findings import Finding
from xlmort.models.forecasting.period_series import PeriodOptions
from xlmort.models.gapc.forecaster import GapcForecaster
from xlmort.models.one_year import OneYearRefit
from xlmort.parallel import Chunk
from xlmort.projection.closing import STEADY, closing_ages
from xlmort.projection.process import Cells, RateProcess
from xlmort.timeseries.level_filter import ManyLevels
from xlmort.timeseries.random_walk import mean_drift
from xlmort.types import JumpOff
from xlmort_core.gapc import gapc_rates
from xlmort_core.lee_carter import refit_with_year
from xlmort_core.memory import aligned


def is_plain(forecaster: GapcForecaster, jump_off: JumpOff) -> bool:
    """Whether it is Poisson Lee-Carter on a random walk, with every age and no added deaths."""
    window = forecaster.window
    default = vars(PeriodOptions()) | {
        name: getattr(forecaster.options, name) for name in ("drift_uncertainty", "gain")
    }
    usual = (
        vars(forecaster.options) == default
        and forecaster.closing not in ("beard", STEADY)
        and jump_off != "observed"
    )
    whole = not (
        window.banded
        or window.cohorts_left_out
        or np.ndim(window.weights)
        or forecaster.offsets.any()
    )
    return (
        usual
        and whole
        and not forecaster.structure.by_svd
        and all(
            e.scorer.plain_lee_carter
            and not e.helped
            and e.scorer.grid.ages.size == window.ages.size
            for e in forecaster.starts
        )
    )


@dataclass(frozen=True, eq=False)
class LeeCarterOneYearRefit(OneYearRefit):
    """The same trials as OneYearRefit gives, with all of a chunk's refits in one kernel."""

    forecaster: GapcForecaster = field(kw_only=True)

    def refits(self, chunk: Chunk, strata: Sequence[int]) -> tuple[RateProcess, Flags]:
        forecaster, drawn, data = self.forecaster, self.deaths(chunk), self.fit.window.data
        year, refits = int(data.years[-1]) + 1, {}
        for i in strata:
            grid, p = forecaster.starts[i].scorer.grid, forecaster.starts[i].parameters
            deaths = np.vstack([grid.deaths, 0 * grid.deaths[-1]]).T.copy()
            exposure = np.vstack([grid.at_risk, np.nan_to_num(data.exposure[i, -1])]).T.copy()
            guess = (
                p.kappa[0, -1]
                + (year - grid.years[-1]) * forecaster.series("fitted").period.drift[i]
            )
            starts = p.alpha, p.beta[0], np.append(p.kappa[0], guess)
            a, b, k = (np.repeat(start[:, None], chunk.size, 1) for start in starts)
            if not refit_with_year(deaths, exposure, drawn[:, i].T.copy(), a, b, k):
                return super().refits(chunk, strata)
            years, level = np.append(grid.years, year), k[-1]
            if self.jump_off == "filtered":
                levels = ManyLevels(years, k, drift=mean_drift(years, k))
                level = levels.level(forecaster.options.gain or levels.best_gains())
            refits[i] = a, b, k, years, level
        paths = forecaster.process("fitted")
        count = closing_ages(paths.first_age, int(data.ages[-1]), paths.closing)
        return _Walks(refits, count, paths.curvatures[0]), np.zeros(chunk.size, dtype=np.bool_)


@dataclass(frozen=True, eq=False)
class _Walks:
    """A RateProcess whose paths are the trials' central forecasts.

    Each stratum has alpha, beta, kappa, kappa's years and its last level, all but the years by
    trial.
    """

    strata: dict[int, tuple[Floats, Floats, Floats, Ints, Floats]]
    closing_ages: int
    curvature: float
    warnings: tuple[Finding, ...] = ()

    def rates(self, stratum: int, cells: Cells, chunk: Chunk | None) -> Floats:
        a, b, k, known, level = self.strata[stratum]
        years = np.arange(cells.years[0], cells.last_year + 1)
        below, part = np.divmod(np.interp(years, known, np.arange(known.size)), 1)
        below = below.astype(np.int64)
        kappa = k[below] + part[:, None] * (k.take(below + 1, axis=0, mode="clip") - k[below])
        ahead = years[years > known[-1], None] - known[-1]
        kappa[years > known[-1]] = level + ahead * (level - k[0]) / (known[-1] - known[0])
        shift, rates = np.zeros((years.size, len(a))), aligned(cells.ages.size, a.shape[1])
        terms = a, b[None], np.ascontiguousarray(kappa[:, None]), a, np.empty((0, a.shape[1]))
        gapc_rates(
            False,
            shift,
            shift + 1,
            *terms,
            self.closing_ages,
            self.curvature,
            cells.years - years[0],
            cells.ages,
            rates,
        )
        return rates
