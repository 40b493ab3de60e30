"""The tables of STAD's forecast, made from the fit's window and its paths from the fitted rates."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from xlmort.arrays import Ints, inclusive
from xlmort.models.distributions.stad_paths import StadPaths, slopes_of
from xlmort.models.distributions.tables import deaths_by_age, measures
from xlmort.models.distributions.warping import Standard
from xlmort.models.window import Window
from xlmort.projection.simulation import DEFAULT_HORIZON
from xlmort.quantiles import normal_quantiles
from xlmort.strata import by_stratum

# The table "deaths_by_age" shows the forecast this many years after the last year of data.
_YEARS_AHEAD = 30


def _years(window: Window) -> Ints:
    """The years from the first fitted to the default horizon."""
    return inclusive(window.years[0], window.data.years[-1] + DEFAULT_HORIZON)


def period_forecast(window: Window, paths: StadPaths) -> pd.DataFrame:
    """The modal age and the two slopes by year, with their 50, 80 and 95% intervals."""
    last_year = int(_years(window)[-1])
    central, _, deviation = paths.series.fan(last_year)
    lines = {"": central} | normal_quantiles(central, deviation, " ")

    def table(stratum: int, standard: Standard) -> pd.DataFrame:
        columns: dict[str, Any] = {"year": inclusive(paths.series.first_year, last_year)}
        for j, name in enumerate(("modal_age", "bL", "bU"), 3 * stratum):
            for label, line in lines.items():
                if name == "modal_age":
                    columns[name + label] = standard.mode + line[:, j]
                else:
                    columns[name + label] = slopes_of(line[:, j], paths.in_logs)
        return pd.DataFrame(columns)

    frames = (table(i, standard) for i, standard in enumerate(paths.standards))
    return by_stratum(window.data.strata, frames)


def dynamics(window: Window, paths: StadPaths, models: Sequence[str]) -> pd.DataFrame:
    """Each series' model, its mean yearly change to the default horizon, and its volatility."""
    series = paths.series
    path = series.central(series.process.year + DEFAULT_HORIZON)[-DEFAULT_HORIZON - 1 :, :, 0]
    names = ["s", "ln bL", "ln bU"] if paths.in_logs else ["s", "bL", "bU"]
    frame = pd.DataFrame(
        {
            "series": names * len(paths.standards),
            "model": models,
            "drift": (path[-1] - path[0]) / DEFAULT_HORIZON,
            "jump_off": path[0],
            "volatility": np.sqrt(np.diag(series.process.noise)[series.positions]),
        }
    )
    return by_stratum(window.data.strata, (frame[i : i + 3] for i in range(0, len(frame), 3)))


def lifespan(window: Window, paths: StadPaths) -> pd.DataFrame:
    """Life expectancy at the first age and the measures of its spread, fitted and forecast."""
    years, frames = _years(window), []
    for i, standard in enumerate(paths.standards):
        warps = paths.warps(i, int(years[-1]))[:, 0]
        frames.append(pd.DataFrame({"year": years, **measures(standard, warps)}))
    return by_stratum(window.data.strata, frames)


def deaths_in_three_years(window: Window, paths: StadPaths) -> pd.DataFrame:
    """The deaths by age in the first year, in the last, and in one year of the forecast."""
    years, frames = _years(window), []
    last = window.data.years[-1] - years[0]
    rows = {"first": 0, "last": last, "forecast": last + _YEARS_AHEAD}
    for i, standard in enumerate(paths.standards):
        warps = paths.warps(i, int(years[-1]))[:, 0]
        frames.append(deaths_by_age(standard, {name: warps[row] for name, row in rows.items()}))
    return by_stratum(window.data.strata, frames)
