"""Refitting a law for a bootstrap, or with a simulated year added, many fits at a time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from xlmort.arrays import Flags, Floats
from xlmort.models.forecasting.jump_off import Rescaled
from xlmort.models.laws.estimates import by_fit, no_curve, too_few_deaths
from xlmort.models.laws.law import Law
from xlmort.models.laws.scoring import Optimum, maximise
from xlmort.models.laws.starts import best_fits
from xlmort.models.one_year import Centrals, OneYearRefit
from xlmort.parallel import Chunk
from xlmort.projection.process import RateProcess
from xlmort.strata import by_stratum
from xlmort.timeseries.projected import Ensemble
from xlmort.types import JumpOff

if TYPE_CHECKING:
    from xlmort.models.laws.fitted import LawFit

_MOST_REPLICATES = 50_000
# Numbers held for all the replicates together, each of which has a few copies.
_MOST_NUMBERS = 20_000_000


def _failed(law: Law, found: Optimum, deaths: Floats) -> Flags:
    return ~found.converged | no_curve(law, found.values) | too_few_deaths(law, deaths)


@dataclass(frozen=True, eq=False)
class LawRefits:
    """A Refitter. A replicate is its working parameters, and its search starts from the fit's."""

    fit: "LawFit"

    @property
    def most_replicates(self) -> int:
        """See Refitter."""
        values = self.fit.estimates.values
        return min(_MOST_REPLICATES, _MOST_NUMBERS // (values.size + 3 * values[:, 0].size ** 2))

    def refits(self, deaths: Floats) -> list[Floats | None]:
        """See Refitter."""
        own = self.fit.estimates
        law, x = own.law, own.law.exact(own.window.ages)
        exposure, start = own.exposure.reshape(-1, x.size), own.values.reshape(-1, len(law.names))

        def refit(drawn: Floats) -> Floats | None:
            found = maximise(law, x, drawn, exposure, start)
            failed = _failed(law, found, drawn).any()
            return None if failed else found.values.reshape(own.values.shape)

        drawn = by_fit(own.window, deaths, own.pooled).reshape(len(deaths), -1, x.size)
        return list(map(refit, drawn))

    def parameters(self, replicates: Sequence[Floats]) -> tuple[pd.DataFrame, Floats]:
        """See Refitter."""
        own = self.fit.estimates
        law, years = own.law, own.years
        labels = {"year": years.repeat(len(law.names)), "parameter": law.names * years.size}
        frames = (pd.DataFrame({**labels, "value": law.natural(v).ravel()}) for v in own.values)
        values = law.natural(np.array(replicates)).reshape(len(replicates), -1)
        return by_stratum(own.window.data.strata, frames), values

    def replicated(self, replicates: Sequence[Floats], jump_off: JumpOff) -> RateProcess:
        """See Refitter. The closing's curvature and any observed factors are the fit's own."""
        fit = self.fit
        series = [fit.dynamics(fit.estimates.years, own, jump_off).series for own in replicates]
        many = replace(fit.future("fitted"), series=Ensemble(series))
        central = fit.started(jump_off)
        return replace(central, process=many) if isinstance(central, Rescaled) else many


@dataclass(frozen=True, eq=False)
class LawOneYearRefit(OneYearRefit):
    """A year's fit does not depend on the others, so only the new year is fitted."""

    fit: "LawFit"

    def refits(self, chunk: Chunk, strata: Sequence[int]) -> tuple[RateProcess, Flags]:
        """See OneYearRefit."""
        fit, own = self.fit, self.fit.estimates
        law, data, usual = own.law, own.window.data, fit.future(self.jump_off)
        deaths = self.deaths(chunk).reshape(-1, data.ages.size)
        exposure = np.tile(np.nan_to_num(data.exposure[:, -1]), (chunk.size, 1))
        found = best_fits(law, law.exact(data.ages), deaths, exposure)
        failed = np.asarray(_failed(law, found, deaths).reshape(chunk.size, -1).any(axis=1))
        years = np.append(own.years, data.years[-1] + 1)

        def future(new: Floats) -> RateProcess:
            series = fit.dynamics(years, np.hstack([own.values, new]), self.jump_off).series
            return replace(usual, series=Ensemble([series]))

        values = found.values.reshape(chunk.size, len(data.strata), 1, -1)
        trials = zip(values, failed, strict=True)
        return Centrals([usual if bad else future(new) for new, bad in trials]), failed
