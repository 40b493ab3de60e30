"""The time series that are fitted to an age-period-cohort model's indices."""

from collections.abc import Sequence
from dataclasses import dataclass

from xlmort.arrays import Floats
from xlmort.models.forecasting.period_series import PeriodSeries
from xlmort.models.gapc.grid import Grid, Parameters
from xlmort.models.window import Window
from xlmort.timeseries.arima import Arima
from xlmort.timeseries.projected import ProjectedSeries


@dataclass(frozen=True, eq=False)
class Dynamics:
    """One set of parameters with their time series. All but ``period`` are by stratum.

    The last ``curve_terms`` period terms hold gamma's smooth curve: see ``cohort_curve.py``.
    """

    parameters: Sequence[Parameters]
    period: PeriodSeries
    arimas: Sequence[Arima]
    cohorts: Sequence[ProjectedSeries]
    curve_terms: int = 0


def mean_betas(window: Window, grid: Grid, parameters: Parameters) -> Floats:
    """Each period term's mean beta at pension ages, by which the level of mortality is judged."""
    chosen = window.pension_ages[grid.columns]
    return parameters.beta[:, chosen if chosen.any() else ~chosen].mean(axis=1)
