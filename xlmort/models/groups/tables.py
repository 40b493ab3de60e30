"""How groups differ, in level and in improvement: from their unweighted mean, or a reference."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from xlmort.arrays import Floats
from xlmort.models.factor_model.populations import set_means
from xlmort.models.forecasting.factors import Factors, PopulationSets
from xlmort.models.window import Window
from xlmort.strata import by_stratum
from xlmort.timeseries.random_walk import mean_drift


@dataclass(frozen=True, eq=False)
class GroupTables:
    """The tables that a group model adds to those of any factor model."""

    window: Window
    fitted: Floats
    factors: Factors
    sets: PopulationSets
    has_reference: bool

    def levels(self) -> pd.DataFrame:
        """Each group's ratio to the benchmark: exp(alpha) over all the years, and in the last."""
        level = self._differentials(self.factors.static)
        last_year = self._differentials(self.factors.predictor()[:, -1])
        return self._by_age(level=np.exp(level), last_year=np.exp(last_year))

    def improvements(self) -> pd.DataFrame:
        """The mean yearly fall in the fitted log rate, and its excess over the benchmark's."""
        whole, of_terms = (
            -mean_drift(self.window.years, logs.transpose(1, 0, 2))
            for logs in (np.log(self.fitted), self.factors.predictor())
        )
        return self._by_age(improvement=whole, differential=self._differentials(of_terms))

    def lambdas(self) -> pd.DataFrame:
        """Each group's lambda, which is its beta as a multiple of the mean of them all."""
        betas = self.factors.loadings[:, 0]
        common = set_means(self.sets, betas)
        lambdas = (betas * common).sum(axis=1) / (common**2).sum(axis=1)
        frames = (pd.DataFrame({"lambda": [multiple]}) for multiple in lambdas)
        return by_stratum(self.window.data.strata, frames)

    def _differentials(self, values: Floats) -> Floats:
        """The values less the groups' mean. Terms over a reference are differentials already."""
        return values if self.has_reference else values - set_means(self.sets, values)

    def _by_age(self, **columns: Floats) -> pd.DataFrame:
        strata, ages = self.window.data.strata, self.window.ages
        frames = (
            pd.DataFrame({"age": ages, **{name: values[i] for name, values in columns.items()}})
            for i in range(len(strata))
        )
        return by_stratum(strata, frames)
