"""A fitted group model, whose forecasts have single ages even if its data are in bands."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from xlmort.arrays import Floats
from xlmort.findings import Finding
from xlmort.models.bootstrap import Refitter
from xlmort.models.contract import Fit
from xlmort.models.factor_model.fit import FactorFit
from xlmort.models.factor_model.forecaster import FactorForecaster
from xlmort.models.factor_model.forecaster import FactorReplicate as Replicate
from xlmort.models.forecasting import checks as forecast_checks
from xlmort.models.forecasting.checks import shape_findings
from xlmort.models.forecasting.jump_off import observed_factors
from xlmort.models.forecasting.linear_rates import AgeFunctions, LinearRates, closed
from xlmort.models.groups import checks, tables
from xlmort.models.groups.expansion import Bands
from xlmort.models.groups.model import GroupModel
from xlmort.models.one_year import OneYearRefit
from xlmort.models.window import Window
from xlmort.projection.extent import Extent
from xlmort.projection.process import RateProcess
from xlmort.projection.source import as_source
from xlmort.tables import TableMakers
from xlmort.types import JumpOff, Sex


def shared_fields(fit: Fit) -> dict[str, Any]:
    """What every Fit is made from."""
    return {own.name: getattr(fit, own.name) for own in fields(Fit) if own.init}


@dataclass(frozen=True, eq=False, repr=False)
class GroupFit(Fit):
    """``terms`` is the fit of ``groups``, band by band. If ``expanded``, forecasts smooth that."""

    groups: GroupModel
    terms: FactorFit
    expanded: bool
    _futures: dict[str, RateProcess] = field(default_factory=dict, init=False)

    @cached_property
    def bands(self) -> Bands:
        """The ages fitted."""
        return Bands(self.window.ages, self.window.data.widths.astype(np.int64))

    @property
    def first_age(self) -> int:
        return int(self.window.ages[0])

    def by_band(self) -> "GroupFit":
        return self._by_band if self.expanded else self

    @cached_property
    def _by_band(self) -> "GroupFit":
        plain = replace(self, expanded=False)
        options = {**self.recipe.options, "expand": False}
        object.__setattr__(plain, "recipe", replace(self.recipe, options=options))
        return plain

    def rate(
        self,
        age: Any,
        year: Any = None,
        sex: Sex | None = None,
        group: str | None = None,
        cause: str | None = None,
    ) -> Any:
        """The force of mortality that the model itself has: within a band, the band's."""
        return as_source(self.by_band(), year).rate(age, year, sex, group, cause)

    def q(
        self,
        age: Any,
        year: Any = None,
        sex: Sex | None = None,
        group: str | None = None,
        cause: str | None = None,
    ) -> Any:
        """1 - exp(-rate)."""
        return as_source(self.by_band(), year).q(age, year, sex, group, cause)

    def future(self, jump_off: JumpOff) -> RateProcess:
        if jump_off not in self._futures:
            paths = self.terms.future(self.own_start(jump_off))
            self._futures[jump_off] = self.rates_from(paths, jump_off)
        return self._futures[jump_off]

    def from_observed(self) -> RateProcess:
        return self.future("observed")

    def own_start(self, jump_off: JumpOff) -> str:
        """The jump-off that ``terms`` take."""
        return jump_off

    def rates_from(self, paths: LinearRates, jump_off: JumpOff) -> RateProcess:
        """The rates, given the paths of ``terms`` or of their bootstrap."""
        if not self.expanded:
            return paths
        spread = self.bands.spread
        smooth = [
            AgeFunctions(spread(own.static, 0), spread(own.loadings, 1), own.modulation)
            for own in paths.functions
        ]
        factors, notes = paths.factors, self.notes_on(jump_off)
        if factors is not None:
            factors = np.exp(spread(np.log(factors), 1))
            plain = replace(self.terms.future("fitted"), warnings=())
            notes += observed_factors(plain, self.window, self.first_age, self.link)[1]
        paths = replace(paths, functions=smooth, factors=factors)
        return closed(paths, self.window, notes)

    def notes_on(self, jump_off: JumpOff) -> list[Finding]:
        """What there is to say of the groups' own terms, but not of how they were closed."""
        window = self._as_single_ages if self.expanded else self.window
        notes = [*self.terms.dynamics(jump_off).notes]
        notes += forecast_checks.window_findings(window, self.terms.factors, jump_off == "filtered")
        if jump_off != "observed":
            notes += forecast_checks.jump_off_findings(self.window, self.fitted)
        return notes + [checks.EXPANDED] * self.expanded

    @cached_property
    def _as_single_ages(self) -> Window:
        """For findings that read no deaths, only whether there are bands and where the ages end."""
        ages = np.append(self.window.ages[:-1], self.bands.last_age)
        data = replace(self.window.data, ages=ages, widths=np.ones(ages.size))
        return replace(self.window, data=data)

    def _project(
        self, horizon: int, jump_off: JumpOff, refusing: bool = True
    ) -> tuple[Extent, RateProcess, str, tuple[Finding, ...]]:
        extent, process, name, warnings = super()._project(horizon, jump_off, refusing)
        return replace(extent, banded=extent.banded and not self.expanded), process, name, warnings

    @cached_property
    def _incredible(self) -> dict[int, Finding]:
        window = self._as_single_ages if self.expanded else self.window
        return forecast_checks.credibility_findings(self.model, window, self.future("fitted"))

    def _doubts(self, process: RateProcess, extent: Extent) -> tuple[list[Finding], bool]:
        year = int(self.window.data.years[-1]) + 1
        doubts = shape_findings(self.window, process)
        return doubts + checks.crossings(self.window, self.groups.ties, process, year), False

    def _refitter(self) -> Refitter:
        return _Refits(self, self.terms.forecaster)

    def held(self) -> Mapping[str, Any]:
        """The options that keep next year's refit to this fit's own choices."""
        return {}

    def one_year_refit(self, jump_off: JumpOff, hold_frailty: bool = True) -> OneYearRefit:
        return OneYearRefit(self, jump_off, self.held())

    def describe(self) -> Mapping[str, object]:
        return self.terms.describe()

    def _model_tables(self) -> TableMakers:
        return {**self.terms._model_tables(), **tables.group_tables(self)}


@dataclass(frozen=True, eq=False)
class _Refits:
    """A Refitter of the groups' own terms."""

    fit: GroupFit
    terms: FactorForecaster

    @property
    def most_replicates(self) -> int:
        return self.terms.most_replicates

    def refits(self, deaths: Floats) -> list[Replicate | None]:
        return self.terms.refits(deaths)

    def parameters(self, replicates: Sequence[Replicate]) -> tuple[pd.DataFrame, Floats]:
        return self.terms.parameters(replicates)

    def replicated(self, replicates: Sequence[Replicate], jump_off: JumpOff) -> RateProcess:
        paths = self.terms.replicated(replicates, self.fit.own_start(jump_off))
        return self.fit.rates_from(paths, jump_off)
