"""Forecasting and bootstrapping a law, whose parameters are the indices."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from xlmort.arrays import Floats, inclusive
from xlmort.findings import CLOSING_RULE, Finding, doubtful, note
from xlmort.models.forecasting.checks import (
    SHORT_HISTORY,
    STANDARD_CHECKS,
    Checks,
    jump_off_findings,
    window_findings,
)
from xlmort.models.forecasting.factors import Factors
from xlmort.models.forecasting.forecaster import MOST_REPLICATES, IndexForecaster, Replicate
from xlmort.models.forecasting.index_series import IndexSeries
from xlmort.models.forecasting.jump_off import Rescaled, rescaled_to_observed
from xlmort.models.laws.checks import misfits, sampling_noise
from xlmort.models.laws.estimates import Estimates, by_fit, failed_fits
from xlmort.models.laws.law import HIGHEST_RATE
from xlmort.models.laws.paths import FEWEST_YEARS, OWN_CLOSING, LawPaths, as_factors, walks
from xlmort.models.laws.scoring import maximise
from xlmort.names import counted
from xlmort.projection.closing import close, curvature_of
from xlmort.projection.extent import LAST_AGE, Extent
from xlmort.projection.plausibility import Fault
from xlmort.projection.process import RateProcess
from xlmort.projection.simulation import DEFAULT_HORIZON
from xlmort.strata import by_stratum
from xlmort.timeseries.projected import Ensemble
from xlmort.types import JumpOff

LawReplicate = Replicate[Floats, IndexSeries]

# The most numbers that are held for all the replicates together, each of which has a few copies.
_MOST_NUMBERS = 20_000_000


@dataclass(frozen=True, eq=False)
class LawForecaster(IndexForecaster[Floats, IndexSeries, RateProcess]):
    """The forecaster of a law. Its ``estimate`` is the working parameters of ``fits``.

    ``moving`` marks the parameters that are forecast.
    """

    fits: Estimates
    moving: tuple[bool, ...]
    closing: str
    checks: Checks = field(default=STANDARD_CHECKS, kw_only=True)

    @property
    def has_trend(self) -> bool:
        """Whether there are enough fits to forecast from."""
        return self.fits.years.size >= FEWEST_YEARS

    @cached_property
    def factors(self) -> Factors:
        """The working parameters, as the indices of a factor model."""
        return as_factors(self.fits.law, self.window, self.fits.years, self.estimate)

    def fit_series(self, estimate: Floats, filtered: bool, like: IndexSeries | None) -> IndexSeries:
        return walks(self.fits.law, self.window, self.fits.years, estimate, self.moving, filtered)

    def paths(self, jump_off: JumpOff) -> LawPaths:
        """The law's own rates, from the "fitted" or the "filtered" jump-off."""
        paths = self.process(jump_off)
        assert isinstance(paths, LawPaths)
        return paths

    def project(self, jump_off: JumpOff) -> RateProcess:
        law, window, first_age = self.fits.law, self.window, int(self.window.ages[0])
        if jump_off == "observed":
            return rescaled_to_observed(self.process("fitted"), window, first_age, "log")
        paths = LawPaths(law, window.ages, Ensemble([self.series(jump_off).series]), self.closing)
        warnings = self._trend_findings(jump_off)
        curvatures, ages = [], inclusive(first_age, LAST_AGE)
        for i, stratum in enumerate(window.data.strata):
            values = paths.values(i, int(window.data.years[-1]) + DEFAULT_HORIZON, None)
            rates = law.table_rates(ages, values)
            if self.closing != OWN_CLOSING:
                rates, past = rates[:, : window.ages.size], window.years.size
                curvatures.append(curvature_of(rates[:past], first_age, self.closing))
                warnings += close(rates, first_age, self.closing, curvatures[-1])[1]
            elif window.ages[-1] < LAST_AGE:
                text = f"The law itself gives ages {window.ages[-1] + 1}-{LAST_AGE}."
                warnings.append(note(text, CLOSING_RULE))
            if (capped := np.nonzero(rates >= HIGHEST_RATE)[1]).size:
                warnings.append(
                    note(
                        f"The law passes a rate of {HIGHEST_RATE:g}, or makes death certain, from "
                        f"as early as age {ages[capped.min()]} ({stratum}). The table caps the "
                        "rate there."
                    )
                )
        return replace(paths, curvatures=curvatures, warnings=tuple(warnings))

    def _trend_findings(self, jump_off: JumpOff) -> list[Finding]:
        years = self.fits.years
        if not self.has_trend:
            return [
                note(
                    f"There is no forecast of improvement: the law fitted to "
                    f"{self.fits.when(years == years[-1])} holds in all later years. For a "
                    f"trend, fit {FEWEST_YEARS} years or more one by one, or add improvements."
                )
            ]
        if years.size < SHORT_HISTORY:
            return [
                doubtful(
                    f"The forecast rests on only {counted(years.size, 'year')} of "
                    f"{self.window.data.name}, so its trend is uncertain."
                )
            ]
        warnings = window_findings(self.window, self.factors, jump_off == "filtered")
        return [*warnings, *sampling_noise(self.fits)]

    def incredible(self) -> dict[int, Finding]:
        return super().incredible() if self.has_trend else {}

    def doubts(self, process: RateProcess, extent: Extent) -> tuple[list[Finding], bool]:
        doubts, fatal = super().doubts(process, extent)
        if self.has_trend and not isinstance(process, Rescaled):
            doubts += jump_off_findings(self.window, self.fits.fitted)
        return doubts, fatal

    def faults(self) -> list[Fault]:
        return misfits(self.model, self.window, self.fits.fitted)

    @property
    def most_replicates(self) -> int:
        each = self.estimate.size + 3 * self.estimate[:, 0].size ** 2
        return min(MOST_REPLICATES, _MOST_NUMBERS // each)

    def refits(self, deaths: Floats) -> list[LawReplicate | None]:
        law, ages = self.fits.law, self.fits.law.exact(self.window.ages)
        exposure = self.fits.exposure.reshape(-1, ages.size)
        start = self.estimate.reshape(-1, len(law.names))

        def refit(drawn: Floats) -> LawReplicate | None:
            optimum = maximise(law, ages, drawn, exposure, start)
            if failed_fits(law, optimum, drawn).any():
                return None
            return Replicate(optimum.values.reshape(self.estimate.shape))

        drawn = by_fit(self.window, deaths, self.fits.pooled).reshape(len(deaths), -1, ages.size)
        return list(map(refit, drawn))

    def parameters(self, replicates: Sequence[LawReplicate]) -> tuple[pd.DataFrame, Floats]:
        law, years = self.fits.law, self.fits.years
        labels = {"year": years.repeat(len(law.names)), "parameter": law.names * years.size}
        frames = (pd.DataFrame({**labels, "value": law.natural(v).ravel()}) for v in self.estimate)
        values = law.natural(np.array([replicate.estimate for replicate in replicates]))
        return by_stratum(self.window.data.strata, frames), values.reshape(len(replicates), -1)

    def rates_of_many(
        self, replicates: Sequence[tuple[Floats, IndexSeries]], jump_off: JumpOff
    ) -> RateProcess:
        series = Ensemble([indices.series for _, indices in replicates])
        many, central = replace(self.paths("fitted"), series=series), self.process(jump_off)
        return replace(central, process=many) if isinstance(central, Rescaled) else many
