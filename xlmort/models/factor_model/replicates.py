"""Bootstrapping a tied model. All populations are redrawn and refitted together."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from xlmort.arrays import Floats
from xlmort.errors import InputError
from xlmort.models.factor_model.rates import factor_rates
from xlmort.models.forecasting import tables
from xlmort.models.forecasting.factors import Factors
from xlmort.models.forecasting.index_series import IndexSeries
from xlmort.models.forecasting.linear_rates import LinearRates
from xlmort.parallel import Chunk, map_chunks
from xlmort.types import JumpOff

if TYPE_CHECKING:
    from xlmort.models.factor_model.fit import FactorFit

Replicate = tuple[Factors, IndexSeries]

_MOST_REPLICATES = 50_000
# Numbers held for all the replicates together, each of which has a few copies.
_MOST_NUMBERS = 40_000_000


@dataclass(frozen=True, eq=False)
class FactorRefits:
    """A Refitter."""

    fit: "FactorFit"

    @property
    def most_replicates(self) -> int:
        """See Refitter."""
        factors, process = self.fit.factors, self.fit.dynamics("fitted").series.process
        each = factors.loadings.size + factors.uses.size * factors.years.size
        return min(_MOST_REPLICATES, _MOST_NUMBERS // (each + 3 * process.transition.size))

    def refits(self, deaths: Floats) -> list[Replicate | None]:
        """See Refitter."""
        return [self._refit(own) for own in deaths]

    def _refit(self, deaths: Floats) -> Replicate | None:
        fit = self.fit
        window = replace(fit.window, deaths=deaths)
        try:
            factors = fit.tied.estimate(window, fit.factors)
            if factors.status == "failed":
                return None
            return factors, fit.tied.dynamics(window, factors, False, fit.dynamics("fitted"))
        except InputError:
            return None

    def parameters(self, replicates: Sequence[Replicate]) -> tuple[pd.DataFrame, Floats]:
        """See Refitter."""
        values = np.array([tables.flat(factors) for factors, _ in replicates])
        return tables.parameters(self.fit.window, self.fit.factors), values

    def future(self, replicates: Sequence[Replicate], jump_off: JumpOff) -> LinearRates:
        """See Refitter. The closing's curvature and any observed factors are the fit's own."""
        fit = self.fit
        central = fit.from_observed() if jump_off == "observed" else fit.future(jump_off)
        if jump_off == "filtered":
            replicates = self._filtered(replicates)
        many = factor_rates(fit.window, replicates, fit.link, fit.closing)
        return replace(central, functions=many.functions, period=many.period)

    def _filtered(self, replicates: Sequence[Replicate]) -> list[Replicate]:
        fit, like = self.fit, self.fit.dynamics("filtered")

        def work(chunk: Chunk) -> list[Replicate]:
            own = replicates[chunk.start : chunk.stop]
            return [(f, fit.tied.dynamics(fit.window, f, True, like)) for f, _ in own]

        chunks = map_chunks(work, len(replicates), 100, 0, "Refitting the time series")
        return [replicate for chunk in chunks for replicate in chunk]
