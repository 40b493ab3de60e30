"""STAD's tables."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from xlmort.arrays import Floats, Ints, inclusive
from xlmort.models.distributions.stad_paths import slopes_of
from xlmort.models.distributions.tables import deaths_by_age, measures, standard_table
from xlmort.models.distributions.warping import LOWER, SHIFT, UPPER, Standard
from xlmort.projection.simulation import DEFAULT_HORIZON
from xlmort.quantiles import normal_quantiles
from xlmort.strata import by_stratum

if TYPE_CHECKING:
    from xlmort.models.distributions.stad import StadFit

_YEARS_AHEAD = 30


def _parameters(fit: "StadFit") -> pd.DataFrame:
    frames = (
        pd.DataFrame(
            {
                "year": fit.window.weighted_years,
                "modal_age": own.standard.mode + own.warps[:, SHIFT],
                "s": own.warps[:, SHIFT],
                "bL": own.warps[:, LOWER],
                "bU": own.warps[:, UPPER],
                "smoothing": own.smooths.smoothing,
            }
        )
        for own in fit.estimates
    )
    return by_stratum(fit.window.data.strata, frames)


def _central(fit: "StadFit") -> tuple[Ints, list[tuple[Standard, Floats]]]:
    """The years to the default horizon, and each stratum's standard and warps in them."""
    last, paths = fit.last_data_year + DEFAULT_HORIZON, fit.future("fitted")
    each = [(own, paths.warps(i, last)[:, 0]) for i, own in enumerate(paths.standards)]
    return inclusive(fit.window.years[0], last), each


def _period_forecast(fit: "StadFit") -> pd.DataFrame:
    """The parameters by year, with their 50, 80 and 95% intervals."""
    series, last = fit.series.continued, fit.last_data_year + DEFAULT_HORIZON
    (central, _, spread), years = series.fan(last), inclusive(series.first_year, last)
    lines = {"": central} | normal_quantiles(central, spread, " ")

    def table(mode: float, places: Ints) -> pd.DataFrame:
        columns: dict[str, Any] = {"year": years}
        for name, j in zip(("modal_age", "bL", "bU"), places, strict=True):
            for label, line in lines.items():
                slope = slopes_of(line[:, j], fit.dynamics.in_logs)
                columns[name + label] = mode + line[:, j] if name == "modal_age" else slope
        return pd.DataFrame(columns)

    modes = (own.standard.mode for own in fit.estimates)
    return by_stratum(fit.window.data.strata, map(table, modes, fit.factors.uses))


def _dynamics(fit: "StadFit") -> pd.DataFrame:
    """The drift is the mean yearly change that is forecast, to the default horizon."""
    series = fit.series.continued
    path = series.central(series.process.year + DEFAULT_HORIZON)[-DEFAULT_HORIZON - 1 :, :, 0]
    names = ["s", "ln bL", "ln bU"] if fit.dynamics.in_logs else ["s", "bL", "bU"]
    frame = pd.DataFrame(
        {
            "series": names * len(fit.estimates),
            "model": fit.series.models,
            "drift": (path[-1] - path[0]) / DEFAULT_HORIZON,
            "jump_off": path[0],
            "volatility": np.sqrt(np.diag(series.process.noise)[series.positions]),
        }
    )
    return by_stratum(fit.window.data.strata, (frame.iloc[own] for own in fit.factors.uses))


def _lifespan(fit: "StadFit") -> pd.DataFrame:
    years, each = _central(fit)
    frames = (pd.DataFrame({"year": years, **measures(*own)}) for own in each)
    return by_stratum(fit.window.data.strata, frames)


def _deaths_by_age(fit: "StadFit") -> pd.DataFrame:
    years, each = _central(fit)
    shown = {"first": years[0], "last": fit.last_data_year}
    shown["forecast"] = fit.last_data_year + _YEARS_AHEAD
    frames = (
        deaths_by_age(standard, {name: warps[year - years[0]] for name, year in shown.items()})
        for standard, warps in each
    )
    return by_stratum(fit.window.data.strata, frames)


TABLES = {
    "parameters": _parameters,
    "dynamics": _dynamics,
    "period_forecast": _period_forecast,
    "lifespan": _lifespan,
    "deaths_by_age": _deaths_by_age,
    "standard": lambda fit: standard_table(fit.window, [own.standard for own in fit.estimates]),
}
