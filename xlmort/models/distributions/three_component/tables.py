"""The tables of 3C-sLC and 3C-STAD."""

from collections.abc import Iterator
from itertools import starmap

import numpy as np
import pandas as pd

from xlmort.actuarial.lifespan_measures import mean_lifetime
from xlmort.arrays import Floats, Ints, inclusive
from xlmort.models.distributions.three_component.parts import CHILDHOOD, HUMP, PARTS, SENESCENCE
from xlmort.models.distributions.three_component.paths import ThreeComponentPaths
from xlmort.models.forecasting import tables
from xlmort.models.forecasting.factors import Factors
from xlmort.models.forecasting.index_series import IndexSeries
from xlmort.models.window import Window
from xlmort.projection.simulation import DEFAULT_HORIZON
from xlmort.strata import by_stratum
from xlmort.tables import TableMakers

# The columns of the table "parts_removed", and the parts that count in each.

_KEPT = {
    "life_expectancy": [CHILDHOOD, HUMP, SENESCENCE],
    "without_childhood": [HUMP, SENESCENCE],
    "without_hump": [CHILDHOOD, SENESCENCE],
    "without_both": [SENESCENCE],
}


def table_makers(window: Window, factors: Factors, paths: ThreeComponentPaths) -> TableMakers:
    """The model's tables by name, from its paths that start at the fitted rates."""
    return {
        "parameters": lambda: _parameters(window, paths),
        "dynamics": lambda: tables.dynamics_table(window, factors, _index_series(paths)),
        "period_forecast": lambda: tables.period_forecast(window, factors, _index_series(paths)),
        "parts": lambda: _parts(window, paths),
        "parts_by_age": lambda: _parts_by_age(window, paths),
        "parts_removed": lambda: _parts_removed(window, paths),
    }


def _parameters(window: Window, paths: ThreeComponentPaths) -> pd.DataFrame:
    frames = (estimate.parameters(window.weighted_years) for estimate in paths.estimates)
    return by_stratum(window.data.strata, frames)


def _index_series(paths: ThreeComponentPaths) -> IndexSeries:
    """The indices with their drifts, in the form that the shared tables take."""
    series = paths.series
    before, after = series.central(series.process.year + 1)[-2:, :, 0]
    return IndexSeries(series, [{"drift": drift} for drift in after - before])


def _central(window: Window, paths: ThreeComponentPaths) -> Iterator[tuple[Ints, Floats]]:
    """For each stratum: the years to the default horizon, and the parts' rates in them."""
    last = int(window.data.years[-1]) + DEFAULT_HORIZON
    for i, estimate in enumerate(paths.estimates):
        yield inclusive(window.years[0], last), estimate.parts(paths.indices(i, last)[:, 0])


def _parts(window: Window, paths: ThreeComponentPaths) -> pd.DataFrame:
    """Each part's rate and their sum, by year and age."""

    def table(years: Ints, parts: Floats) -> pd.DataFrame:
        rows, ages = np.indices(parts.shape[1:]).reshape(2, -1)
        rates = dict(zip(PARTS, parts.reshape(len(PARTS), -1), strict=True))
        return pd.DataFrame({"year": years[rows], "age": ages, **rates, "mu": sum(rates.values())})

    return by_stratum(window.data.strata, starmap(table, _central(window, paths)))


def _parts_by_age(window: Window, paths: ThreeComponentPaths) -> pd.DataFrame:
    """The parts in the last year with weight, beside that year's crude rates."""
    data, year = window.data, int(window.weighted_years[-1])
    crude = data.select(years=year).to_frame()
    crude["observed"] = crude["deaths"] / crude["exposure"].where(crude["exposure"] > 0)
    parts = _parts(window, paths)
    parts = parts[parts["year"] == year]
    keys = [column for column in parts if column in crude]
    return parts.merge(crude[[*keys, "observed"]], how="left", on=keys)


def _parts_removed(window: Window, paths: ThreeComponentPaths) -> pd.DataFrame:
    """Period life expectancy at birth by year, with and without the young parts."""

    def table(years: Ints, parts: Floats) -> pd.DataFrame:
        lives = {name: mean_lifetime(parts[kept].sum(axis=0)) for name, kept in _KEPT.items()}
        return pd.DataFrame({"year": years, **lives})

    return by_stratum(window.data.strata, starmap(table, _central(window, paths)))
