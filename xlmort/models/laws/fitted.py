"""A fitted law."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from xlmort.arrays import Floats, Ints, inclusive
from xlmort.models.contract import ForecasterFit
from xlmort.models.forecasting.tables import series_tables
from xlmort.models.laws import tables
from xlmort.models.laws.estimates import Estimates
from xlmort.models.laws.forecaster import LawForecaster
from xlmort.models.laws.one_year import LawOneYearRefit
from xlmort.models.laws.paths import FEWEST_YEARS
from xlmort.models.one_year import QUICK_CHUNK, OneYearRefit
from xlmort.names import runs
from xlmort.projection.extent import LAST_AGE
from xlmort.projection.process import RateProcess
from xlmort.tables import TableMakers
from xlmort.types import JumpOff


@dataclass(frozen=True, eq=False, repr=False)
class LawFit(ForecasterFit[RateProcess]):
    """A law fitted to each year, or to the pooled years. ``moving`` marks what is forecast."""

    estimates: Estimates
    scaled_errors: bool
    moving: tuple[bool, ...]
    closing: str

    @cached_property
    def forecaster(self) -> LawForecaster:
        fits = self.estimates
        return LawForecaster(self.model, self.window, fits.values, fits, self.moving, self.closing)

    @property
    def simulation_refusal(self) -> str | None:
        if self.forecaster.has_trend:
            return None
        pooled = ", pooled," if self.estimates.pooled else ""
        return (
            f"{self.model} fitted to {runs(self.window.weighted_years)}{pooled} has no trend to "
            f"simulate. Fit {FEWEST_YEARS} years or more, one by one."
        )

    def one_year_refit(self, jump_off: JumpOff, hold_frailty: bool = True) -> OneYearRefit:
        self._require_randomness()
        if jump_off == "observed" or self.closing == "beard":
            return OneYearRefit(self, jump_off, {})
        return LawOneYearRefit(self, jump_off, {}, QUICK_CHUNK, forecaster=self.forecaster)

    @property
    def effects(self) -> tuple[str, ...]:
        """The parts of a change: from u, from c, and from any other parameters."""
        return "shift", "compression", "other"

    def parameters_in(self, stratum: int, years: Ints) -> Floats:
        """The law's u, c and other parameters, fitted or forecast, with a row for each year."""
        values = self.forecaster.paths("fitted").values(stratum, int(years.max()), None)
        return self.estimates.law.natural(values[:, years - self.window.years[0], 0].T)

    def rates_of(self, stratum: int, parameters: Floats) -> Floats:
        """The closed table of rates for each row of parameters that ``parameters_in`` gave."""
        values, ages = self.estimates.law.working(parameters), inclusive(self.first_age, LAST_AGE)
        return (
            self.forecaster.paths("fitted").rates_from(stratum, values.T[:, None], 0 * ages, ages).T
        )

    def describe(self) -> Mapping[str, object]:
        law = self.estimates.law
        moving = ", ".join(np.array(law.working_names)[list(self.moving)])
        where = "w = (log x - u) / c" if law.in_log_age else "z = (x - u) / c"
        return {
            "formula": f"{law.formula}, where {where}",
            "classic formula": law.classic.formula,
            "x": f"age last birthday + {law.offset:g}",
            "fits": "one, to the pooled years" if self.estimates.pooled else "one to each year",
            "standard errors": "scaled by the dispersion" if self.scaled_errors else "Poisson",
            "forecast": f"random walk with drift for {moving}" if self.has_trend else "none",
            "closing": self.closing,
        }

    def _model_tables(self) -> TableMakers:
        forecaster, estimated = self.forecaster, (self.estimates, self.scaled_errors)
        makers: TableMakers = {
            "parameters": partial(tables.parameters, *estimated),
            "classic_parameters": partial(tables.classic_parameters, *estimated),
            "fit_by_year": partial(tables.fit_by_year, self.estimates),
            "graduation": lambda: tables.graduation(*estimated, forecaster.paths("fitted")),
        }
        if not self.has_trend:
            return makers
        series = partial(forecaster.series, "fitted")
        return {**makers, **series_tables(self.window, forecaster.factors, series)}

    def _table_makers(self) -> TableMakers:
        makers = dict(super()._table_makers())
        rates = makers["rates"]
        makers["rates"] = lambda: rates().assign(**tables.bands(self.estimates, self.scaled_errors))
        return makers
