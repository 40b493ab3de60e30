"""A tied model's parameters as tables. Each population's rows include the terms that it shares."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from xlmort.arrays import Floats, inclusive
from xlmort.models.forecasting.factors import Factors
from xlmort.models.forecasting.index_series import IndexSeries
from xlmort.models.window import Window
from xlmort.projection.simulation import DEFAULT_HORIZON
from xlmort.quantiles import normal_quantiles
from xlmort.strata import by_stratum
from xlmort.tables import TableMakers


def by_age(factors: Factors, stratum: int) -> dict[str, Floats]:
    """The functions of age that have a name."""
    names = [factors.static_name, *(name for name, _ in factors.terms)]
    vectors = factors.static[stratum], *factors.loadings[stratum]
    return {name: vector for name, vector in zip(names, vectors, strict=False) if name}


def by_year(factors: Factors, stratum: int) -> dict[str, Floats]:
    """Likewise the indices."""
    return {name: factors.indices[:, j] for name, j in _places(factors, stratum).items()}


def _places(factors: Factors, stratum: int) -> dict[str, int]:
    pairs = zip(factors.terms, factors.uses[stratum].tolist(), strict=False)
    return {name: index for (_, name), index in pairs if name}


def flat(factors: Factors) -> Floats:
    """The values of the table "parameters"."""
    strata = range(len(factors.static))
    parts = (part(factors, i).values() for i in strata for part in (by_age, by_year))
    return np.concatenate([vector for part in parts for vector in part])


def parameters(window: Window, factors: Factors) -> pd.DataFrame:
    """A row per parameter."""
    axes = (by_age, "age", window.ages), (by_year, "year", factors.years)
    frames = (
        pd.concat(
            [
                pd.DataFrame({"parameter": name, "by": axis, "index": labels, "value": vector})
                for part, axis, labels in axes
                for name, vector in part(factors, i).items()
            ],
            ignore_index=True,
        )
        for i in range(len(factors.static))
    )
    return by_stratum(window.data.strata, frames)


def age_parameters(window: Window, factors: Factors) -> pd.DataFrame:
    """A row per population and age."""
    strata = window.data.strata
    frames = (pd.DataFrame({"age": window.ages, **by_age(factors, i)}) for i in range(len(strata)))
    return by_stratum(strata, frames)


def period_parameters(window: Window, factors: Factors) -> pd.DataFrame:
    """A row per population and year with weight."""
    strata, years = window.data.strata, factors.years
    frames = (pd.DataFrame({"year": years, **by_year(factors, i)}) for i in range(len(strata)))
    return by_stratum(strata, frames)


def series_tables(
    window: Window, factors: Factors, dynamics: Callable[[], IndexSeries]
) -> TableMakers:
    """The two tables of the indices' time series, which is fitted only when one is asked for."""
    return {
        "dynamics": lambda: dynamics_table(window, factors, dynamics()),
        "period_forecast": lambda: period_forecast(window, factors, dynamics()),
    }


def dynamics_table(window: Window, factors: Factors, dynamics: IndexSeries) -> pd.DataFrame:
    """A row per population and index."""
    process, positions = dynamics.series.process, dynamics.series.positions

    def row(name: str, j: int) -> dict[str, object]:
        at = positions[j]
        start = {"jump_off": process.state[at], "volatility": np.sqrt(process.noise[at, at])}
        return {"series": name, **(dynamics.rows[j] if dynamics.rows else {}), **start}

    frames = (
        pd.DataFrame([row(*place) for place in _places(factors, i).items()])
        for i in range(len(factors.static))
    )
    return by_stratum(window.data.strata, frames)


def period_forecast(window: Window, factors: Factors, dynamics: IndexSeries) -> pd.DataFrame:
    """The indices by year, with their 50, 80 and 95% intervals for 50 years."""
    series, last = dynamics.series, int(window.data.years[-1]) + DEFAULT_HORIZON
    (central, sd, spread), years = series.fan(last), inclusive(series.first_year, last)

    def table(stratum: int) -> pd.DataFrame:
        columns: dict[str, Any] = {"year": years}
        for name, j in _places(factors, stratum).items():
            columns |= {name: central[:, j], f"{name} sd": sd[:, j]}
            columns |= normal_quantiles(central[:, j], spread[:, j], f"{name} ")
        return pd.DataFrame(columns)

    return by_stratum(window.data.strata, map(table, range(len(factors.static))))
