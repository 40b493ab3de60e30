"""Forecasting a group model, at single ages even if its data are in bands."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from xlmort.arrays import Floats
from xlmort.findings import Finding
from xlmort.models.factor_model.forecaster import FactorForecaster, FactorReplicate
from xlmort.models.forecasting.checks import (
    credibility_findings,
    jump_off_findings,
    window_findings,
)
from xlmort.models.forecasting.forecaster import Forecaster, Refitter
from xlmort.models.forecasting.jump_off import observed_factors
from xlmort.models.forecasting.linear_rates import AgeFunctions, LinearRates, closed
from xlmort.models.groups.checks import EXPANDED
from xlmort.models.groups.expansion import Bands
from xlmort.models.window import Window
from xlmort.projection.process import RateProcess
from xlmort.types import JumpOff


@dataclass(frozen=True, eq=False)
class GroupForecaster(Forecaster[RateProcess]):
    """The forecaster of a group model, and the Refitter of its bootstrap.

    ``terms`` forecasts and refits the groups' terms, band by band. If ``expanded``, this smooths
    those forecasts to single ages.
    """

    terms: FactorForecaster
    fitted: Floats
    expanded: bool

    @cached_property
    def bands(self) -> Bands:
        """The age bands that were fitted."""
        return Bands.of(self.window)

    def project(self, jump_off: JumpOff) -> RateProcess:
        return self.rates_from(self.terms.process(self.terms_jump_off(jump_off)), jump_off)

    def terms_jump_off(self, jump_off: JumpOff) -> JumpOff:
        """The jump-off that ``terms`` take."""
        return jump_off

    def rates_from(self, terms: LinearRates, jump_off: JumpOff) -> RateProcess:
        """The rates, given the forecast of the groups' terms or of their bootstrap."""
        if not self.expanded:
            return terms
        spread = self.bands.spread
        smooth = [
            AgeFunctions(spread(banded.static, 0), spread(banded.loadings, 1), banded.modulation)
            for banded in terms.functions
        ]
        factors, warnings = terms.factors, self.findings(jump_off)
        if factors is not None:
            factors = np.exp(spread(np.log(factors), 1))
            plain = replace(self.terms.process("fitted"), warnings=())
            warnings += observed_factors(plain, self.window, plain.first_age, plain.link)[1]
        return closed(replace(terms, functions=smooth, factors=factors), self.window, warnings)

    def findings(self, jump_off: JumpOff) -> list[Finding]:
        """The warnings about the groups' terms, without those about how they were closed."""
        warnings = [*self.terms.series(jump_off).notes]
        warnings += window_findings(self._as_forecast, self.terms.estimate, jump_off == "filtered")
        if jump_off != "observed":
            warnings += jump_off_findings(self.window, self.fitted)
        return [*warnings, EXPANDED] if self.expanded else warnings

    def incredible(self) -> dict[int, Finding]:
        return credibility_findings(self.model, self._as_forecast, self.process("fitted"))

    @cached_property
    def _as_forecast(self) -> Window:
        """The window for checks that read only whether there are bands, and where the ages end."""
        if not self.expanded:
            return self.window
        ages = np.append(self.window.ages[:-1], self.bands.last_age)
        data = replace(self.window.data, ages=ages, widths=np.ones(ages.size))
        return replace(self.window, data=data)

    def refitter(self) -> Refitter:
        return self

    @property
    def most_replicates(self) -> int:
        """The most replicates that fit in memory."""
        return self.terms.most_replicates

    def refits(self, deaths: Floats) -> list[FactorReplicate | None]:
        """Refit the groups' terms to each set of deaths. Any reference is taken as known."""
        return self.terms.refits(deaths)

    def parameters(self, replicates: Sequence[FactorReplicate]) -> tuple[pd.DataFrame, Floats]:
        """The parameters of the groups' terms, and their values in each replicate."""
        return self.terms.parameters(replicates)

    def replicated(self, replicates: Sequence[FactorReplicate], jump_off: JumpOff) -> RateProcess:
        """The rates of a bootstrap, in which the paths take the replicates in turn."""
        terms = self.terms.replicated(replicates, self.terms_jump_off(jump_off))
        return self.rates_from(terms, jump_off)
