"""The tables of a model of three parts."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from xlmort.actuarial.lifespan_measures import mean_lifetime
from xlmort.arrays import Floats, Ints, inclusive
from xlmort.models.distributions.three_component.starts import CHILDHOOD, HUMP, PARTS, SENESCENCE
from xlmort.models.forecasting import tables
from xlmort.models.forecasting.index_series import IndexSeries
from xlmort.projection.simulation import DEFAULT_HORIZON
from xlmort.strata import by_stratum

if TYPE_CHECKING:
    from xlmort.models.distributions.three_component.fitted import ThreeComponentFit

_KEPT = {
    "life_expectancy": [CHILDHOOD, HUMP, SENESCENCE],
    "without_childhood": [HUMP, SENESCENCE],
    "without_hump": [CHILDHOOD, SENESCENCE],
    "without_both": [SENESCENCE],
}


def _parameters(fit: "ThreeComponentFit") -> pd.DataFrame:
    frames = (own.parameters(fit.window.weighted_years) for own in fit.estimates)
    return by_stratum(fit.window.data.strata, frames)


def _dynamics(fit: "ThreeComponentFit") -> IndexSeries:
    series = fit.future("fitted").series
    before, after = series.central(series.process.year + 1)[-2:, :, 0]
    return IndexSeries(series, [{"drift": drift} for drift in after - before])


def _central(fit: "ThreeComponentFit") -> Iterator[tuple[Ints, Floats]]:
    """For each stratum: the years to the default horizon, and the parts' rates in them."""
    last, paths = fit.last_data_year + DEFAULT_HORIZON, fit.future("fitted")
    for i, own in enumerate(fit.estimates):
        yield inclusive(fit.window.years[0], last), own.parts(paths.indices(i, last)[:, 0])


def _parts(fit: "ThreeComponentFit") -> pd.DataFrame:
    def table(years: Ints, parts: Floats) -> pd.DataFrame:
        rows, ages = np.indices(parts.shape[1:]).reshape(2, -1)
        rates = dict(zip(PARTS, parts.reshape(len(PARTS), -1), strict=True))
        return pd.DataFrame({"year": years[rows], "age": ages, **rates, "mu": sum(rates.values())})

    return by_stratum(fit.window.data.strata, (table(*own) for own in _central(fit)))


def _parts_by_age(fit: "ThreeComponentFit") -> pd.DataFrame:
    """The last year with weight, beside its crude rates."""
    data, year = fit.window.data, int(fit.window.weighted_years[-1])
    crude = data.select(years=year).to_frame()
    crude["observed"] = crude["deaths"] / crude["exposure"].where(crude["exposure"] > 0)
    parts = _parts(fit)
    parts = parts[parts["year"] == year]
    keys = [column for column in parts if column in crude]
    return parts.merge(crude[[*keys, "observed"]], how="left", on=keys)


def _parts_removed(fit: "ThreeComponentFit") -> pd.DataFrame:
    """Period life expectancy at birth."""

    def table(years: Ints, parts: Floats) -> pd.DataFrame:
        lives = {name: mean_lifetime(parts[kept].sum(axis=0)) for name, kept in _KEPT.items()}
        return pd.DataFrame({"year": years, **lives})

    return by_stratum(fit.window.data.strata, (table(*own) for own in _central(fit)))


TABLES = {
    "parameters": _parameters,
    "dynamics": lambda fit: tables.dynamics_table(fit.window, fit.factors, _dynamics(fit)),
    "period_forecast": lambda fit: tables.period_forecast(fit.window, fit.factors, _dynamics(fit)),
    "parts": _parts,
    "parts_by_age": _parts_by_age,
    "parts_removed": _parts_removed,
}
