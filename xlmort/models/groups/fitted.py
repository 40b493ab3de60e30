"""A fitted group model, whose forecasts have single ages even if its data are in bands."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from typing import Any

from xlmort.models.contract import Fit, ForecasterFit
from xlmort.models.factor_model.fit import FactorFit
from xlmort.models.forecasting.checks import Checks, shape_findings
from xlmort.models.groups.checks import crossings
from xlmort.models.groups.forecaster import GroupForecaster
from xlmort.models.groups.model import GroupModel
from xlmort.models.groups.tables import GroupTables
from xlmort.models.one_year import OneYearRefit
from xlmort.projection.process import RateProcess
from xlmort.tables import TableMakers
from xlmort.types import JumpOff


def shared_fields(fit: Fit) -> dict[str, Any]:
    """The values of the fields that every Fit has, from which to make another kind of Fit."""
    return {field.name: getattr(fit, field.name) for field in fields(Fit) if field.init}


@dataclass(frozen=True, eq=False, repr=False)
class GroupFit(ForecasterFit[RateProcess]):
    """A fitted group model. ``terms`` is the fit of ``groups``, band by band.

    If ``expanded``, its forecasts are smoothed to single ages, but ``rate`` and ``q`` still give
    each age the rate of its band.
    """

    groups: GroupModel
    terms: FactorFit
    expanded: bool

    @property
    def forecast_checks(self) -> Checks:
        return Checks("ignore", (shape_findings, partial(crossings, self.groups.ties)))

    @cached_property
    def forecaster(self) -> GroupForecaster:
        parts = self.model, self.window, self.terms.forecaster, self.fitted, self.expanded
        return GroupForecaster(*parts, checks=self.forecast_checks)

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

    @property
    def _tabled(self) -> Fit:
        return self.by_band()

    @property
    def _forecasts_bands(self) -> bool:
        return self.window.banded and not self.expanded

    def held(self) -> Mapping[str, object]:
        """The options that keep next year's refit to this fit's own choices."""
        return {}

    def one_year_refit(self, jump_off: JumpOff, hold_frailty: bool = True) -> OneYearRefit:
        return OneYearRefit(self, jump_off, self.held())

    def describe(self) -> Mapping[str, object]:
        return self.terms.describe()

    def _model_tables(self) -> TableMakers:
        over_reference = self.reference is not None
        tables = GroupTables(
            self.window, self.fitted, self.terms.factors, self.groups.ties, over_reference
        )
        makers = {
            **self.terms._model_tables(),
            "levels": tables.levels,
            "improvements": tables.improvements,
        }
        if "lambda" in self.groups.structure.moving:
            makers["group_parameters"] = tables.lambdas
        return makers
