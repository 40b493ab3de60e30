"""The tables of parameters and of forecast indices that several families of models show.

Where populations share a term, it appears in the rows of each of them.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from xlmort.arrays import Floats, Ints, inclusive
from xlmort.models.forecasting.factors import Factors
from xlmort.models.forecasting.index_series import IndexSeries
from xlmort.models.window import Window
from xlmort.projection.simulation import DEFAULT_HORIZON
from xlmort.quantiles import normal_quantiles
from xlmort.strata import by_stratum
from xlmort.tables import TableMakers


def along_axis(
    window: Window, axis: str, labels: Ints, columns: Mapping[str, Floats]
) -> pd.DataFrame:
    """A row for each "age", "year" or "cohort" of the window, from parameters at ``labels``.

    One that has no weight has no parameter, and shows as missing.
    """
    born = inclusive(window.years[0] - window.ages[-1], window.years[-1] - window.ages[0])
    every = {"age": window.ages, "year": window.years, "cohort": born}[axis]
    return pd.DataFrame(dict(columns), labels).reindex(pd.Index(every, name=axis)).reset_index()


def row_per_parameter(
    window: Window, labels: Mapping[str, Ints], vectors: Mapping[str, Mapping[str, Floats]]
) -> pd.DataFrame:
    """One stratum's parameters, which are given by axis and then by name, with a row for each."""
    parts = (
        along_axis(window, axis, labels[axis], {"value": values})
        .rename(columns={axis: "index"})
        .assign(parameter=name, by=axis)
        for axis, named in vectors.items()
        for name, values in named.items()
    )
    return pd.concat(parts, ignore_index=True)[["parameter", "by", "index", "value"]]


def fan_columns(name: str, fan: Sequence[Floats], index: int) -> dict[str, Floats]:
    """The central path, sd and quantiles of one index in the ``fan`` of a ProjectedSeries."""
    central, sd, spread = (values[:, index] for values in fan)
    return {name: central, f"{name} sd": sd, **normal_quantiles(central, spread, f"{name} ")}


def by_age(factors: Factors, stratum: int) -> dict[str, Floats]:
    """Those of a stratum's functions of age that have a name."""
    names = [factors.static_name, *(name for name, _ in factors.terms)]
    vectors = factors.static[stratum], *factors.loadings[stratum]
    return {name: vector for name, vector in zip(names, vectors, strict=False) if name}


def by_year(factors: Factors, stratum: int) -> dict[str, Floats]:
    """Those of a stratum's indices that have a name."""
    return {name: factors.indices[:, j] for name, j in _places(factors, stratum).items()}


def _places(factors: Factors, stratum: int) -> dict[str, int]:
    pairs = zip(factors.terms, factors.uses[stratum].tolist(), strict=False)
    return {name: index for (_, name), index in pairs if name}


def flat(factors: Factors) -> Floats:
    """The values of the table "parameters", in the order of its rows."""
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
    fan, years = series.fan(last), inclusive(series.first_year, last)

    def table(stratum: int) -> pd.DataFrame:
        columns: dict[str, Any] = {"year": years}
        for name, j in _places(factors, stratum).items():
            columns |= fan_columns(name, fan, j)
        return pd.DataFrame(columns)

    return by_stratum(window.data.strata, map(table, range(len(factors.static))))
