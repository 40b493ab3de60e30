"""Refitting a law with a simulated year added, for many trials at a time."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from xlmort.arrays import Flags, Floats
from xlmort.models.laws.estimates import failed_fits
from xlmort.models.laws.forecaster import LawForecaster
from xlmort.models.laws.paths import walks
from xlmort.models.laws.starts import best_fits
from xlmort.models.one_year import Centrals, OneYearRefit
from xlmort.parallel import Chunk
from xlmort.projection.process import RateProcess
from xlmort.timeseries.projected import Ensemble


@dataclass(frozen=True, eq=False)
class LawOneYearRefit(OneYearRefit):
    """A law's trials. One year's fit does not depend on the others, so only the new one is made."""

    forecaster: LawForecaster = field(kw_only=True)

    def refits(self, chunk: Chunk, strata: Sequence[int]) -> tuple[RateProcess, Flags]:
        fits, usual = self.forecaster.fits, self.forecaster.paths(self.jump_off)
        law, data, filtered = fits.law, fits.window.data, self.jump_off == "filtered"
        deaths = self.deaths(chunk).reshape(-1, data.ages.size)
        exposure = np.tile(np.nan_to_num(data.exposure[:, -1]), (chunk.size, 1))
        optimum = best_fits(law, law.exact(data.ages), deaths, exposure)
        failed = np.asarray(failed_fits(law, optimum, deaths).reshape(chunk.size, -1).any(axis=1))
        years = np.append(fits.years, data.years[-1] + 1)

        def future(new_year: Floats) -> RateProcess:
            values = np.hstack([fits.values, new_year])
            indices = walks(law, fits.window, years, values, self.forecaster.moving, filtered)
            return replace(usual, series=Ensemble([indices.series]))

        new_years = optimum.values.reshape(chunk.size, len(data.strata), 1, -1)
        trials = zip(new_years, failed, strict=True)
        return Centrals([usual if bad else future(new_year) for new_year, bad in trials]), failed
