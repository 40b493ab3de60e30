"""An age-period-cohort fit's own tables."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from xlmort.arrays import inclusive
from xlmort.models.forecasting.tables import along_axis, fan_columns, row_per_parameter
from xlmort.models.gapc.dynamics import Dynamics
from xlmort.models.gapc.estimation import GapcEstimate
from xlmort.models.gapc.structure import GapcStructure
from xlmort.models.window import Window
from xlmort.projection.simulation import DEFAULT_HORIZON
from xlmort.strata import by_stratum
from xlmort.timeseries.arima import Arima
from xlmort.timeseries.projected import ProjectedSeries


def parameters(
    window: Window, structure: GapcStructure, estimates: Sequence[GapcEstimate]
) -> pd.DataFrame:
    """A row for each parameter of each stratum."""
    frames = (
        row_per_parameter(window, e.scorer.grid.axes, e.parameters.named(structure))
        for e in estimates
    )
    return by_stratum(window.data.strata, frames)


def axis_parameters(
    window: Window, structure: GapcStructure, estimates: Sequence[GapcEstimate], axis: str
) -> pd.DataFrame:
    """A row for each "age", "year" or "cohort" of each stratum, with the fixed betas too."""
    frames = (
        along_axis(
            window, axis, e.scorer.grid.axes[axis], e.parameters.named(structure, True)[axis]
        )
        for e in estimates
    )
    return by_stratum(window.data.strata, frames)


def _series(
    dynamics: Dynamics, stratum: int
) -> list[tuple[str, ProjectedSeries, int, Arima | None]]:
    """Each of a stratum's indices: its name, where it is found, and its ARIMA if it has one."""
    terms, period = len(dynamics.parameters[stratum].kappa), dynamics.period
    places = list(enumerate(range(stratum * terms, (stratum + 1) * terms), 1))
    # Any terms past the model's own hold gamma's curve, or are zero where it was not moved.
    model_terms, kappas = terms - dynamics.curve_terms, dynamics.parameters[stratum].kappa
    period_indices = [
        (
            f"kappa{i}" if i <= model_terms else f"curve{i - model_terms - 1}",
            period.series,
            j,
            period.arimas[j] if period.arimas else None,
        )
        for i, j in places
        if i <= model_terms or kappas[i - 1].any()
    ]
    return period_indices + [
        ("gamma", dynamics.cohorts[stratum], 0, arima)
        for arima in dynamics.arimas[stratum : stratum + 1]
    ]


def dynamics_table(window: Window, dynamics: Dynamics) -> pd.DataFrame:
    """A row per index, with the covariance of its yearly shock and each kappa's."""

    def table(stratum: int) -> pd.DataFrame:
        rows, every = [], _series(dynamics, stratum)
        for name, series, j, arima in every:
            process, at = series.process, series.positions[j]
            row = {"series": name, "model": str(arima or "random walk with drift")}
            numbers = {"jump_off": process.state[at], "volatility": np.sqrt(process.noise[at, at])}
            if arima:
                numbers |= {("mean", "drift", "drift")[arima.order[1]]: arima.constant}
                numbers |= {f"ar{i}": value for i, value in enumerate(arima.ar, 1)}
                numbers |= {f"ma{i}": value for i, value in enumerate(arima.ma, 1)}
                numbers |= {
                    "largest_root": arima.largest_root,
                    "log_likelihood": arima.log_likelihood,
                }
            else:
                numbers["drift"] = dynamics.period.drift[j]
                numbers |= {
                    f"covariance_{n}": process.noise[at, k] for n, s, k, _ in every if s is series
                }
            rows.append(row | numbers)
        return pd.DataFrame(rows)

    return by_stratum(window.data.strata, map(table, range(len(window.data.strata))))


def index_forecast(window: Window, dynamics: Dynamics, axis: str) -> pd.DataFrame:
    """The indices by "year" or by "cohort", with their 50, 80 and 95% intervals for 50 years."""
    last = int(window.data.years[-1]) + DEFAULT_HORIZON
    if axis == "cohort":
        last -= int(window.ages[0])

    def table(stratum: int) -> pd.DataFrame:
        columns: dict[str, Any] = {}
        for name, series, j, _ in _series(dynamics, stratum):
            if (name == "gamma") == (axis == "cohort"):
                columns[axis] = inclusive(series.first_year, last)
                columns |= fan_columns(name, series.fan(last), j)
        return pd.DataFrame(columns)

    return by_stratum(window.data.strata, map(table, range(len(window.data.strata))))
