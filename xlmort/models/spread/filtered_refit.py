"""A quick refit of a national or fund spread with one simulated year added, for many trials.

The filter's state in a year depends only on the years up to it. So each trial continues the fit's
own run, from the first year whose expected deaths its refitted trend changes. The results are those
of ``OneYearRefit``, which refits the whole model for each trial, except that any dispersion of
the deaths is held at the fit's estimate.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from xlmort.arrays import Flags, Floats, inclusive
from xlmort.errors import InputError
from xlmort.findings import Finding
from xlmort.models.one_year import OneYearRefit
from xlmort.models.spread.filtered_paths import FilteredSpreadPaths
from xlmort.models.spread.fit import TrendRefitter
from xlmort.models.spread.kalman import FilterRun, run_filter
from xlmort.parallel import Chunk
from xlmort.projection.process import Cells, RateProcess
from xlmort_core.paths import scale_rates


@dataclass(frozen=True, eq=False)
class FilteredSpreadRefit(OneYearRefit):
    """Refits the spread of ``paths``: quickly if it is given a quick way to refit the trend."""

    paths: FilteredSpreadPaths = field(kw_only=True)
    refit_trend: TrendRefitter | None = field(kw_only=True)

    def choosing_gain_again(self) -> OneYearRefit:
        raise InputError(
            f"the {self.paths.spread.model.name} spread has no gain to choose. Leave out "
            "refit_gain."
        )

    def _dispersion(self, of_reference: bool) -> float:
        return 1.0 if of_reference else self.paths.spread.dispersion

    def refits(self, chunk: Chunk, strata: Sequence[int]) -> tuple[RateProcess, Flags]:
        trends = self.refit_trend(self.deaths(chunk, True)) if self.refit_trend else None
        if trends is None:
            return super().refits(chunk, strata)
        spread, drawn = self.paths.spread, self.deaths(chunk)
        wanted = {spread.place(stratum)[0] for stratum in strata}
        runs = {population: self._continued(population, trends, drawn) for population in wanted}
        converged = np.all([run.converged for run in runs.values()], axis=0)
        return _RefittedSpreads(self.paths, trends, runs), ~converged

    def _continued(self, population: int, trends: RateProcess, drawn: Floats) -> FilterRun:
        """One population's run in every trial, through the years that the new data change."""
        spread = self.paths.spread
        window, run, strata = spread.window, spread.runs[population], spread.members[population]
        first_year, last_year = int(window.years[0]), int(window.years[-1])
        start = max(min(run.space.reference_year, last_year) + 1, first_year)
        years = inclusive(start, int(window.data.years[-1]) + 1)
        known = slice(start - first_year, None)
        count = window.years[known].size
        deaths = np.zeros((len(drawn), years.size, len(strata), window.ages.size))
        expected = np.empty_like(deaths)
        cells = Cells.grid(years, window.ages - self.fit.first_age)
        for sex, stratum in enumerate(strata):
            exposure = np.zeros((years.size, window.ages.size))
            exposure[:count] = window.exposure[stratum, known]
            exposure[-1] = np.nan_to_num(window.data.exposure[stratum, -1])
            deaths[:, :count, sex] = window.deaths[stratum, known]
            deaths[:, -1, sex] = drawn[:, stratum]
            rates = trends.rates(self.paths.trend_strata[stratum], cells, None)
            expected[:, :, sex] = rates.T.reshape(-1, *exposure.shape) * exposure
        assert self.fit.reference is not None
        space = run.space.with_reference_year(int(self.fit.reference.window.data.years[-1]) + 1)
        deaths, expected = deaths / spread.dispersion, expected / spread.dispersion
        return run_filter(space, years, spread.design, deaths, expected, run.prior(start, space))


@dataclass(frozen=True, eq=False)
class _RefittedSpreads:
    """A RateProcess whose paths are the central forecasts of the trials.

    ``runs`` holds the continued run of each population that is wanted.
    """

    paths: FilteredSpreadPaths
    trends: RateProcess
    runs: dict[int, FilterRun]
    warnings: tuple[Finding, ...] = ()

    def rates(self, stratum: int, cells: Cells, chunk: Chunk | None) -> Floats:
        spread = self.paths.spread
        population, terms = spread.place(stratum)
        run, first_year = self.runs[population], int(spread.window.years[0])
        # The kernel leaves its first year alone.
        years = inclusive(int(cells.years[0]) - 1, cells.last_year)
        series = np.zeros((years.size, len(spread.loadings), len(run.means)))
        settled, later = years < run.years[0], years > run.years[-1]
        rows = np.maximum(years[settled] - first_year, 0)
        series[settled] = spread.coefficients[stratum, rows, :, None]
        changed = ~settled & ~later
        series[changed] = run.modes[:, years[changed] - run.years[0], terms].transpose(1, 2, 0)
        if later.any():
            onward = [run.space.observation[terms]]
            for _ in range(cells.last_year - int(run.years[-1])):
                onward.append(onward[-1] @ run.space.transition)
            # One small product for each year: a large one would start BLAS's own threads.
            series[later] = np.array(onward)[years[later] - run.years[-1]] @ run.means[:, -1].T
        rates = self.trends.rates(self.paths.trend_strata[stratum], cells, chunk)
        scale_rates(series, 0, spread.loadings, cells.years - years[0], cells.ages, rates)
        return rates
