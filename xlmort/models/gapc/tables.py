"""An age-period-cohort fit's own tables."""

from typing import Any

import numpy as np
import pandas as pd

from xlmort.arrays import Floats, Ints, inclusive
from xlmort.models.gapc.forecasting import Dynamics
from xlmort.models.gapc.grid import Grid, Parameters
from xlmort.models.gapc.structure import GapcStructure
from xlmort.models.window import Window
from xlmort.projection.simulation import DEFAULT_HORIZON
from xlmort.quantiles import normal_quantiles
from xlmort.strata import by_stratum
from xlmort.timeseries.arima import Arima
from xlmort.timeseries.projected import ProjectedSeries

AXES = ("age", "year", "cohort")


def vectors(structure: GapcStructure, p: Parameters, shapes: bool) -> dict[str, dict[str, Floats]]:
    """The parameters by axis and name; with ``shapes``, the fixed betas too."""
    by_age = {"alpha": p.alpha} if structure.static else {}
    by_age |= {
        f"beta{i + 1}": p.beta[i] for i, s in enumerate(structure.period) if s.free or shapes
    }
    if structure.modulated or (shapes and structure.cohort):
        by_age["beta0"] = p.beta0
    by_year = {f"kappa{i}": kappa for i, kappa in enumerate(p.kappa, 1)}
    return {
        "age": by_age,
        "year": by_year,
        "cohort": {"gamma": p.gamma} if structure.cohort else {},
    }


def _labels(window: Window, grid: Grid, axis: str) -> tuple[Ints, Ints]:
    """Those that were fitted, and all those of the window."""
    born = inclusive(window.years[0] - window.ages[-1], window.years[-1] - window.ages[0])
    pairs = (grid.labels, window.ages), (grid.years, window.years), (grid.cohorts, born)
    return pairs[AXES.index(axis)]


def wide(window: Window, grid: Grid, axis: str, columns: dict[str, Floats]) -> pd.DataFrame:
    """A row per age, year or cohort. One with no weight has no parameter, and shows as missing."""
    fitted, every = _labels(window, grid, axis)
    return pd.DataFrame(columns, fitted).reindex(pd.Index(every, name=axis)).reset_index()


def long(window: Window, grid: Grid, structure: GapcStructure, p: Parameters) -> pd.DataFrame:
    """A row per parameter."""
    parts = (
        wide(window, grid, axis, {"value": values})
        .rename(columns={axis: "index"})
        .assign(parameter=name, by=axis)
        for axis, named in vectors(structure, p, shapes=False).items()
        for name, values in named.items()
    )
    return pd.concat(parts, ignore_index=True)[["parameter", "by", "index", "value"]]


def _series(
    dynamics: Dynamics, stratum: int
) -> list[tuple[str, ProjectedSeries, int, Arima | None]]:
    """Each of a stratum's indices: its name, where it is found, and its ARIMA if it has one."""
    terms, period = len(dynamics.parameters[stratum].kappa), dynamics.period
    places = list(enumerate(range(stratum * terms, (stratum + 1) * terms), 1))
    # Any terms past the model's own hold gamma's curve, or are zero where it was not moved.
    own = terms - dynamics.curve_terms
    places = [
        (i, j) for i, j in places if i <= own or dynamics.parameters[stratum].kappa[i - 1].any()
    ]
    found = [
        (
            f"kappa{i}" if i <= own else f"curve{i - own - 1}",
            period.series,
            j,
            period.arimas[j] if period.arimas else None,
        )
        for i, j in places
    ]
    return found + [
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
    last = int(window.data.years[-1]) + DEFAULT_HORIZON - int(window.ages[0]) * (axis == "cohort")

    def table(stratum: int) -> pd.DataFrame:
        columns: dict[str, Any] = {}
        for name, series, j, _ in _series(dynamics, stratum):
            if (name == "gamma") == (axis == "cohort"):
                central, sd, spread = (own[:, j] for own in series.fan(last))
                columns[axis] = inclusive(series.first_year, last)
                columns |= {name: central, f"{name} sd": sd}
                columns |= normal_quantiles(central, spread, f"{name} ")
        return pd.DataFrame(columns)

    return by_stratum(window.data.strata, map(table, range(len(window.data.strata))))
