"""Forecasting and bootstrapping a factor model. All its populations are treated together."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from xlmort.arrays import Floats
from xlmort.errors import InputError
from xlmort.findings import Finding
from xlmort.models.forecasting import checks, tables
from xlmort.models.forecasting.factors import Factors
from xlmort.models.forecasting.forecaster import MOST_REPLICATES, LinearForecaster, Replicate
from xlmort.models.forecasting.index_series import IndexSeries
from xlmort.models.forecasting.linear_rates import AgeFunctions, LinearRates
from xlmort.models.window import Window
from xlmort.timeseries.projected import Ensemble, ProjectedSeries
from xlmort.types import JumpOff

FactorReplicate = Replicate[Factors, IndexSeries]

# The most numbers that are held for all the replicates together, each of which has a few copies.
_MOST_NUMBERS = 40_000_000


@dataclass(frozen=True, eq=False)
class FactorForecaster(LinearForecaster[Factors, IndexSeries]):
    """The forecaster of a FactorModel, whose ``estimate`` and ``dynamics`` methods it is given."""

    fit_factors: Callable[[Window, Factors | None], Factors]
    fit_dynamics: Callable[[Window, Factors, bool, IndexSeries | None], IndexSeries]
    fitted: Floats
    link: str
    closing: str

    def fit_series(
        self, estimate: Factors, filtered: bool, like: IndexSeries | None
    ) -> IndexSeries:
        return self.fit_dynamics(self.window, estimate, filtered, like)

    def rates(self, replicates: Sequence[tuple[Factors, IndexSeries]]) -> LinearRates:
        """The rates before they are closed. Each age in a band takes the band's rate.

        Every stratum reads its terms from one state of one process, so a path's shocks are joint.
        """
        window = self.window
        band = np.repeat(np.arange(window.ages.size), window.data.widths.astype(np.int64))
        statics = np.stack([factors.static[:, band] for factors, _ in replicates], axis=-1)
        loadings = np.stack([factors.loadings[..., band] for factors, _ in replicates], axis=-1)
        return LinearRates(
            link=self.link,
            first_year=int(window.years[0]),
            first_age=int(window.ages[0]),
            functions=[
                AgeFunctions(static.copy(), terms.copy(), np.zeros(static.shape))
                for static, terms in zip(statics, loadings, strict=True)
            ],
            period=Ensemble([_by_stratum(*replicate) for replicate in replicates]),
            cohorts=[],
            offsets=np.zeros((len(statics), 1, band.size)),
            closing=self.closing,
            curvatures=[1.0] * len(statics),
        )

    def findings(self, jump_off: JumpOff) -> list[Finding]:
        warnings = [*self.series(jump_off).notes]
        warnings += checks.window_findings(self.window, self.estimate, jump_off == "filtered")
        if jump_off != "observed":
            warnings += checks.jump_off_findings(self.window, self.fitted)
        return warnings

    @property
    def most_replicates(self) -> int:
        factors, process = self.estimate, self.series("fitted").series.process
        each = factors.loadings.size + factors.uses.size * factors.years.size
        return min(MOST_REPLICATES, _MOST_NUMBERS // (each + 3 * process.transition.size))

    def refits(self, deaths: Floats) -> list[FactorReplicate | None]:
        return [self._refit(replace(self.window, deaths=drawn)) for drawn in deaths]

    def _refit(self, window: Window) -> FactorReplicate | None:
        try:
            factors = self.fit_factors(window, self.estimate)
            if factors.status == "failed":
                return None
            series = self.fit_dynamics(window, factors, False, self.series("fitted"))
        except InputError:
            return None
        return Replicate(factors, series)

    def parameters(self, replicates: Sequence[FactorReplicate]) -> tuple[pd.DataFrame, Floats]:
        values = np.array([tables.flat(replicate.estimate) for replicate in replicates])
        return tables.parameters(self.window, self.estimate), values


def _by_stratum(factors: Factors, dynamics: IndexSeries) -> ProjectedSeries:
    """The series with each stratum's indices in turn, so that a shared index is repeated."""
    series, uses = dynamics.series, factors.uses.ravel()
    return ProjectedSeries(series.history[:, uses], series.process, series.positions[uses])
