"""One fit's forecasts, under each jump-off, made when they are first asked for."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xlmort.actuarial.values import life_expectancy
from xlmort.arrays import Floats, inclusive
from xlmort.findings import Finding, note
from xlmort.models.forecasting.checks import (
    CHECKED_YEARS,
    not_credible,
    old_age_collapse_in_paths,
    runaway,
)
from xlmort.models.forecasting.jump_off import observed_factors
from xlmort.models.forecasting.linear_rates import LinearRates, closed
from xlmort.models.gapc.forecast_checks import forecast_findings, modulation_findings
from xlmort.models.gapc.forecasting import Dynamics, Forecaster
from xlmort.models.gapc.grid import Parameters
from xlmort.models.gapc.structure import GapcStructure
from xlmort.projection.basis import Basis
from xlmort.projection.extent import Extent
from xlmort.projection.process import surface
from xlmort.types import JumpOff

_AGE = 65
# Life expectancy that falls below this share of today's is warned of, before it is replaced.
_LOWEST_GIVEN = 0.95


@dataclass(frozen=True, eq=False)
class Outlook:
    """If ``guarded``, gamma's curve joins the period indices where a forecast would run away."""

    structure: GapcStructure
    asked: Forecaster
    parameters: Sequence[Parameters]
    guarded: bool

    @cached_property
    def forecaster(self) -> Forecaster:
        """The one that is used."""
        if not self._runaways:
            return self.asked
        moved = tuple(i in self._runaways for i in range(len(self.parameters)))
        return replace(self.asked, curves_moved=moved)

    def dynamics(self, jump_off: JumpOff) -> Dynamics:
        """The time series. The observed jump-off has the fitted one's."""
        return self._filtered_dynamics if jump_off == "filtered" else self._dynamics

    def paths(self, jump_off: JumpOff) -> LinearRates:
        """The rates."""
        if jump_off == "observed":
            return self._observed
        return self._filtered if jump_off == "filtered" else self._fitted

    @cached_property
    def _as_asked(self) -> Dynamics:
        return self.asked.dynamics(self.parameters, False)

    @cached_property
    def _runaways(self) -> dict[int, Finding]:
        """A warning for each stratum whose life expectancy no population could follow."""
        if not self.guarded:
            return {}
        found = {}
        for i, path in enumerate(self._expectancies(self.asked.paths([self._as_asked]))):
            if (furthest := runaway(path)) is not None:
                found[i] = note(
                    f"Forecast as published, {self.structure.name} would take "
                    f"{self._course(i, path, furthest)}. So "
                    "gamma's smooth curve is forecast with the period indices instead, and each "
                    "age keeps its average improvement. The option cohort_curve=cohort gives the "
                    "published forecast, which is StMoMo's."
                )
        return found

    @property
    def _age(self) -> int:
        ages = self.asked.window.ages
        return int(np.clip(_AGE, ages[0], ages[-1]))

    def _expectancies(self, paths: LinearRates) -> list[Floats]:
        """Each stratum's period life expectancy, from the last year of data on."""
        data = self.asked.window.data
        last = int(data.years[-1])
        extent = Extent(data.strata, paths.first_age, last, last + CHECKED_YEARS, last)
        # A floor, so that a rate that has collapsed still gives a finite life expectancy.
        basis = Basis(extent, np.maximum(surface(paths, extent), 1e-6), "")
        years = inclusive(last, last + CHECKED_YEARS)
        return [life_expectancy(basis, self._age, years, **s._asdict()) for s in data.strata]

    def _course(self, stratum: int, path: Floats, furthest: float) -> str:
        data = self.asked.window.data
        return (
            f"life expectancy at {self._age} in {data.name} ({data.strata[stratum]}) from "
            f"{path[0]:.1f} to {furthest:.1f} years by {data.years[-1] + CHECKED_YEARS}"
        )

    @cached_property
    def incredible(self) -> dict[int, Finding]:
        """A warning for each stratum whose forecast, as it is given, no population could follow."""
        paths, found = self._fitted, {}
        if self.asked.window.banded:
            return {}
        for i, path in enumerate(self._expectancies(paths)):
            if (furthest := runaway(path, _LOWEST_GIVEN)) is not None:
                found[i] = f"it takes {self._course(i, path, furthest)}"
            elif words := old_age_collapse_in_paths(
                paths, self.asked.window.data, i, paths.first_age
            ):
                found[i] = words
        return {i: not_credible(self.structure.name, words) for i, words in found.items()}

    @cached_property
    def _dynamics(self) -> Dynamics:
        return (
            self.forecaster.dynamics(self.parameters, False) if self._runaways else self._as_asked
        )

    @cached_property
    def _filtered_dynamics(self) -> Dynamics:
        return self.forecaster.dynamics(self.parameters, True, self._dynamics)

    @cached_property
    def _fitted(self) -> LinearRates:
        return self._finished(self.forecaster.paths([self._dynamics]), "fitted")

    @cached_property
    def _filtered(self) -> LinearRates:
        return self._finished(self.forecaster.paths([self._filtered_dynamics]), "filtered")

    @cached_property
    def _observed(self) -> LinearRates:
        # Scaled before the table is closed, so that there is no step above the last age.
        window, paths = self.asked.window, replace(self._fitted, warnings=())
        factors, notes = observed_factors(paths, window, paths.first_age, paths.link)
        last = int(window.data.years[-1])
        scaled = replace(paths, factors=factors, factors_after=last, warnings=notes)
        return self._finished(scaled, "observed")

    def _finished(self, paths: LinearRates, jump_off: JumpOff) -> LinearRates:
        forecaster, dynamics = self.forecaster, self.dynamics(jump_off)
        notes = [
            *self._runaways.values(),
            *forecast_findings(forecaster, dynamics, jump_off == "filtered"),
        ]
        notes += modulation_findings(forecaster, dynamics) if self.structure.modulated else []
        return closed(paths, forecaster.window, [*notes, *paths.warnings])
