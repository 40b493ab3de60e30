"""A fitted law."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from xlmort.arrays import Floats, Ints, inclusive
from xlmort.errors import InputError
from xlmort.findings import CLOSING_RULE, Finding, doubtful, note
from xlmort.models.bootstrap import Refitter
from xlmort.models.contract import Fit
from xlmort.models.forecasting import checks
from xlmort.models.forecasting.checks import shape_findings
from xlmort.models.forecasting.index_series import IndexSeries
from xlmort.models.forecasting.jump_off import Rescaled
from xlmort.models.forecasting.tables import dynamics_table, period_forecast
from xlmort.models.laws import tables
from xlmort.models.laws.checks import misfits, sampling_noise
from xlmort.models.laws.estimates import Estimates
from xlmort.models.laws.forecasting import FEWEST_YEARS, OWN_CLOSING, LawPaths, as_factors, walks
from xlmort.models.laws.law import HIGHEST_RATE
from xlmort.models.laws.refits import LawOneYearRefit, LawRefits
from xlmort.models.one_year import QUICK_CHUNK, OneYearRefit
from xlmort.names import counted, runs
from xlmort.projection.closing import close, curvature_of
from xlmort.projection.extent import LAST_AGE, Extent
from xlmort.projection.plausibility import Fault
from xlmort.projection.process import RateProcess
from xlmort.projection.simulation import DEFAULT_HORIZON, DEFAULT_PATHS, Simulation
from xlmort.tables import TableMakers
from xlmort.timeseries.projected import Ensemble
from xlmort.types import JumpOff

_SHORT_HISTORY = 10


@dataclass(frozen=True, eq=False, repr=False)
class LawFit(Fit):
    """``moving`` marks the parameters that are forecast."""

    estimates: Estimates
    scaled_errors: bool
    moving: tuple[bool, ...]
    closing: str
    _futures: dict[str, LawPaths] = field(default_factory=dict, init=False)

    @property
    def has_trend(self) -> bool:
        """Whether there are fits enough to forecast from."""
        return self.estimates.years.size >= FEWEST_YEARS

    def dynamics(self, years: Ints, values: Floats, jump_off: JumpOff) -> IndexSeries:
        """The time series of these values, which may be a refit's."""
        law, filtered = self.estimates.law, jump_off == "filtered"
        return walks(law, self.window, years, values, self.moving, filtered)

    def future(self, jump_off: JumpOff) -> LawPaths:
        if jump_off not in self._futures:
            self._futures[jump_off] = self._future(jump_off)
        return self._futures[jump_off]

    def _future(self, jump_off: JumpOff) -> LawPaths:
        found, window = self.estimates, self.window
        series = self.dynamics(found.years, found.values, jump_off).series
        paths = LawPaths(found.law, window.ages, Ensemble([series]), self.closing)
        notes = self._trend_findings(jump_off)
        curvatures, ages = [], inclusive(self.first_age, LAST_AGE)
        for i, stratum in enumerate(window.data.strata):
            values = paths.values(i, self.last_data_year + DEFAULT_HORIZON, None)
            rates = found.law.table_rates(ages, values)
            if self.closing != OWN_CLOSING:
                rates, past = rates[:, : window.ages.size], window.years.size
                curvatures.append(curvature_of(rates[:past], self.first_age, self.closing))
                notes += close(rates, self.first_age, self.closing, curvatures[-1])[1]
            elif window.ages[-1] < LAST_AGE:
                notes.append(
                    note(
                        f"The law itself gives ages {window.ages[-1] + 1}-{LAST_AGE}.", CLOSING_RULE
                    )
                )
            if (capped := np.nonzero(rates >= HIGHEST_RATE)[1]).size:
                notes.append(
                    note(
                        f"The law passes a rate of {HIGHEST_RATE:g}, or ends life, from as early "
                        f"as age {ages[capped.min()]} ({stratum}). The table caps the rate there."
                    )
                )
        return replace(paths, curvatures=curvatures, warnings=tuple(notes))

    def _trend_findings(self, jump_off: JumpOff) -> list[Finding]:
        found, window = self.estimates, self.window
        if not self.has_trend:
            return [
                note(
                    f"There is no forecast of improvement: the law fitted to "
                    f"{found.when(found.years == found.years[-1])} holds in all later years. For a "
                    f"trend, fit {FEWEST_YEARS} years or more one by one, or add improvements."
                )
            ]
        if found.years.size < _SHORT_HISTORY:
            return [
                doubtful(
                    f"The forecast rests on only {counted(found.years.size, 'year')} of "
                    f"{window.data.name}, so its trend is uncertain."
                )
            ]
        factors = as_factors(found.law, window, found.years, found.values)
        notes = checks.window_findings(window, factors, jump_off == "filtered")
        return [*notes, *sampling_noise(found)]

    def simulate(
        self,
        paths: int = DEFAULT_PATHS,
        horizon: int = DEFAULT_HORIZON,
        seed: int = 1,
        jump_off: JumpOff = "fitted",
    ) -> Simulation:
        self._require_trend()
        return super().simulate(paths, horizon, seed, jump_off)

    def one_year_refit(self, jump_off: JumpOff, hold_frailty: bool = True) -> OneYearRefit:
        self._require_trend()
        if jump_off == "observed" or self.closing == "beard":
            return OneYearRefit(self, jump_off, {})
        return LawOneYearRefit(self, jump_off, {}, QUICK_CHUNK)

    def _require_trend(self) -> None:
        if not self.has_trend:
            raise InputError(
                f"{self.model} fitted to {runs(self.window.weighted_years)}"
                f"{', pooled,' * self.estimates.pooled} has no trend to simulate. Fit "
                f"{FEWEST_YEARS} years or more, one by one."
            )

    @property
    def effects(self) -> tuple[str, ...]:
        """The parts of a change: from u, from c, and from any other parameters."""
        return "shift", "compression", "other"

    def parameters_in(self, stratum: int, years: Ints) -> Floats:
        """u, c and the others: a row for each year, fitted or forecast."""
        values = self.future("fitted").values(stratum, int(years.max()), None)
        return self.estimates.law.natural(values[:, years - self.window.years[0], 0].T)

    def rates_of(self, stratum: int, parameters: Floats) -> Floats:
        """For each such row, the closed table."""
        values, ages = self.estimates.law.working(parameters), inclusive(self.first_age, LAST_AGE)
        return self.future("fitted").rates_from(stratum, values.T[:, None], 0 * ages, ages).T

    def _refitter(self) -> Refitter:
        return LawRefits(self)

    @cached_property
    def _incredible(self) -> dict[int, Finding]:
        if not self.has_trend:
            return {}
        return checks.credibility_findings(self.model, self.window, self.future("fitted"))

    @cached_property
    def _model_faults(self) -> list[Fault]:
        return misfits(self.model, self.window, self.fitted)

    def _doubts(self, process: RateProcess, extent: Extent) -> tuple[list[Finding], bool]:
        doubts = shape_findings(self.window, process)
        if self.has_trend and not isinstance(process, Rescaled):
            doubts += checks.jump_off_findings(self.window, self.fitted)
        return doubts, False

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
        own = self.estimates, self.scaled_errors
        makers: dict[str, Callable[[], pd.DataFrame]] = {
            "parameters": partial(tables.parameters, *own),
            "classic_parameters": partial(tables.classic_parameters, *own),
            "fit_by_year": partial(tables.fit_by_year, self.estimates),
            "graduation": lambda: tables.graduation(*own, self.future("fitted")),
        }
        if not self.has_trend:
            return makers
        series = {"dynamics": dynamics_table, "period_forecast": period_forecast}
        return makers | {name: partial(self._series_table, made) for name, made in series.items()}

    def _series_table(self, made: tables.SeriesTable) -> pd.DataFrame:
        found = self.estimates
        factors = as_factors(found.law, self.window, found.years, found.values)
        return made(self.window, factors, self.dynamics(found.years, found.values, "fitted"))

    def _table_makers(self) -> TableMakers:
        makers = dict(super()._table_makers())
        rates = makers["rates"]
        makers["rates"] = lambda: rates().assign(**tables.bands(self.estimates, self.scaled_errors))
        return makers
