"""A fitted age-period-cohort model."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial

import pandas as pd

from xlmort.errors import InputError
from xlmort.models.contract import ForecasterFit
from xlmort.models.forecasting.linear_rates import LinearRates
from xlmort.models.gapc import tables
from xlmort.models.gapc.dynamics import Dynamics
from xlmort.models.gapc.estimation import GapcEstimate
from xlmort.models.gapc.forecaster import GapcForecaster
from xlmort.models.gapc.one_year import batched
from xlmort.models.gapc.structure import GapcStructure
from xlmort.models.gapc.summary import fit_lines, forecast_lines
from xlmort.models.one_year import OneYearRefit
from xlmort.tables import TableMakers
from xlmort.types import JumpOff

# Each axis of the parameters, by the word that the names of its tables begin with.
_AXES = {"age": "age", "period": "year", "cohort": "cohort"}


@dataclass(frozen=True, eq=False, repr=False)
class GapcFit(ForecasterFit[LinearRates]):
    """A fitted age-period-cohort model.

    ``fitted`` is NaN in a cell that has no weight and lacks one of its parameters. ``asked`` is the
    forecaster that the options ask for; if ``guarded``, it is changed where it would run away.
    ``settings`` are lines of the summary.
    """

    structure: GapcStructure
    estimates: Sequence[GapcEstimate]
    asked: GapcForecaster
    guarded: bool
    settings: Mapping[str, object]

    @cached_property
    def forecaster(self) -> GapcForecaster:
        return self.asked.guarded() if self.guarded else self.asked

    def dynamics(self, jump_off: JumpOff) -> Dynamics:
        """The time series, from their "fitted" or "filtered" last values."""
        if self.failure:
            raise InputError(self.failure)
        return self.forecaster.series(jump_off)

    def describe(self) -> Mapping[str, object]:
        lines = fit_lines(self.structure, self.estimates, self.window.data.strata)
        lines |= self.settings
        # The warnings say why, if there is no forecast.
        with suppress(InputError):
            lines |= {} if self.failure else forecast_lines(self.forecaster)
        return lines

    def one_year_refit(self, jump_off: JumpOff, hold_frailty: bool = True) -> OneYearRefit:
        held = {"start": self, "weights": self.window.weight_table}
        general = OneYearRefit(self, jump_off, held)
        typical = general.typical_refit()
        if not isinstance(typical, GapcFit):
            return general
        return batched(general, self.asked, typical.forecaster)

    def caveats(self, stratum: int) -> list[str]:
        caveats = super().caveats(stratum)
        if stratum in self.forecaster.runaways:
            caveats.append("published forecast ran away")
        return caveats

    def _model_tables(self) -> TableMakers:
        present = self.estimates[0].parameters.named(self.structure, shapes=True)
        axes = {word: axis for word, axis in _AXES.items() if present[axis]}
        estimated = self.window, self.structure, self.estimates
        return {
            "parameters": partial(tables.parameters, *estimated),
            **{
                f"{word}_parameters": partial(tables.axis_parameters, *estimated, axis)
                for word, axis in axes.items()
            },
            "dynamics": partial(self._dynamics_table, "fitted"),
            "filtered_dynamics": partial(self._dynamics_table, "filtered"),
            **{
                f"{word}_forecast": partial(self._index_forecast, axis)
                for word, axis in axes.items()
                if axis != "age"
            },
        }

    def _dynamics_table(self, jump_off: JumpOff) -> pd.DataFrame:
        return tables.dynamics_table(self.window, self.dynamics(jump_off))

    def _index_forecast(self, axis: str) -> pd.DataFrame:
        return tables.index_forecast(self.window, self.dynamics("fitted"), axis)
