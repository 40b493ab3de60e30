"""A fitted age-period-cohort model."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial

import pandas as pd

from xlmort.errors import InputError
from xlmort.findings import Finding
from xlmort.models.bootstrap import Refitter
from xlmort.models.contract import Fit
from xlmort.models.forecasting.checks import shape_findings
from xlmort.models.forecasting.linear_rates import LinearRates
from xlmort.models.gapc import tables
from xlmort.models.gapc.estimation import GapcEstimate
from xlmort.models.gapc.forecast_checks import unsteady_closing
from xlmort.models.gapc.forecasting import Dynamics
from xlmort.models.gapc.one_year import LeeCarterOneYearRefit, is_plain
from xlmort.models.gapc.outlook import Outlook
from xlmort.models.gapc.replicates import WarmRefits
from xlmort.models.gapc.structure import GapcStructure
from xlmort.models.gapc.summary import fit_lines, forecast_lines
from xlmort.models.one_year import QUICK_CHUNK, OneYearRefit
from xlmort.projection.extent import Extent
from xlmort.projection.plausibility import Fault
from xlmort.projection.process import RateProcess
from xlmort.strata import by_stratum
from xlmort.tables import TableMakers
from xlmort.types import JumpOff

_WORDS = ("age", "period", "cohort")


@dataclass(frozen=True, eq=False, repr=False)
class GapcFit(Fit):
    """``fitted`` is NaN in a cell that has no weight and lacks one of its parameters.

    ``settings`` are lines of the summary.
    """

    structure: GapcStructure
    estimates: Sequence[GapcEstimate]
    outlook: Outlook
    settings: Mapping[str, object]

    def dynamics(self, jump_off: JumpOff) -> Dynamics:
        """The time series, from their "fitted" or "filtered" last values."""
        if self.failure:
            raise InputError(self.failure)
        return self.outlook.dynamics(jump_off)

    def future(self, jump_off: JumpOff) -> LinearRates:
        return self.outlook.paths(jump_off)

    def from_observed(self) -> LinearRates:
        return self.outlook.paths("observed")

    @cached_property
    def _incredible(self) -> dict[int, Finding]:
        return self.outlook.incredible

    def _doubts(self, process: RateProcess, extent: Extent) -> tuple[list[Finding], bool]:
        # These models are fitted to be compared, so a poor forecast is shown, with a warning.
        return shape_findings(self.window, process), False

    @cached_property
    def _model_faults(self) -> list[Fault]:
        return unsteady_closing(self.window, self.future("fitted"))

    def _refitter(self) -> Refitter:
        return WarmRefits(self)

    def describe(self) -> Mapping[str, object]:
        lines = fit_lines(self.structure, self.estimates, self.window.data.strata) | dict(
            self.settings
        )
        # The warnings say why, if there is no forecast.
        with suppress(InputError):
            lines |= {} if self.failure else forecast_lines(self.outlook)
        return lines

    def one_year_refit(self, jump_off: JumpOff, hold_frailty: bool = True) -> OneYearRefit:
        held = {"start": self, "weights": self.window.weight_table}
        if is_plain(self, jump_off):
            return LeeCarterOneYearRefit(self, jump_off, held, QUICK_CHUNK)
        return OneYearRefit(self, jump_off, held)

    def caveats(self, stratum: int) -> list[str]:
        moved = self.outlook.forecaster.curve_moved(stratum) and self.outlook.guarded
        return super().caveats(stratum) + ["published forecast ran away"] * moved

    def _model_tables(self) -> TableMakers:
        present = tables.vectors(self.structure, self.estimates[0].parameters, shapes=True)
        axes = {word: axis for word, axis in zip(_WORDS, tables.AXES, strict=True) if present[axis]}
        return {
            "parameters": self._parameters,
            **{f"{word}_parameters": partial(self._by_axis, axis) for word, axis in axes.items()},
            "dynamics": partial(self._dynamics_table, "fitted"),
            "filtered_dynamics": partial(self._dynamics_table, "filtered"),
            **{
                f"{w}_forecast": partial(self._index_forecast, axis)
                for w, axis in axes.items()
                if w != "age"
            },
        }

    def _dynamics_table(self, jump_off: JumpOff) -> pd.DataFrame:
        return tables.dynamics_table(self.window, self.dynamics(jump_off))

    def _index_forecast(self, axis: str) -> pd.DataFrame:
        return tables.index_forecast(self.window, self.dynamics("fitted"), axis)

    def _parameters(self) -> pd.DataFrame:
        frames = (
            tables.long(self.window, e.scorer.grid, self.structure, e.parameters)
            for e in self.estimates
        )
        return by_stratum(self.window.data.strata, frames)

    def _by_axis(self, axis: str) -> pd.DataFrame:
        frames = (
            tables.wide(
                self.window,
                e.scorer.grid,
                axis,
                tables.vectors(self.structure, e.parameters, True)[axis],
            )
            for e in self.estimates
        )
        return by_stratum(self.window.data.strata, frames)
