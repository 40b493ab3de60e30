"""The charts of a graduation by P-spline, and of a league table of laws."""

from typing import Any

import pandas as pd

from xlmort.charts.colours import GREY
from xlmort.charts.declaration import AGE, RATE, Axis, Chart, Each, Fan, Line, Points, noted


def _latest_rates(graduation: Any) -> pd.DataFrame | None:
    """The crude and graduated rates; of a surface, those of its last year."""
    if (table := graduation.frames.get("rates")) is None or "year" not in table:
        return table
    last = table["year"].max()
    return noted(table[table["year"] == last], f"The year shown is {last}.")


GRADUATION = Chart(
    "graduation",
    "Crude and graduated rates",
    "The graduated rates at the ages fitted, with their 95% interval and the crude rates.",
    _latest_rates,
    "age",
    AGE,
    RATE,
    (
        Fan((("low_95", "high_95", "95% interval"),)),
        Points("observed", "Crude", GREY),
        Line("fitted", "Graduated"),
    ),
)
CURVE = Chart(
    "curve",
    "The graduated table",
    "The graduated force of mortality, extended to age 120.",
    "mu",
    "age",
    AGE,
    RATE,
    (Line("mu", style="dashed"),),
)
RESIDUALS = Chart(
    "graduation_residuals",
    "Residuals by age",
    "The graduation's deviance residuals, by age.",
    _latest_rates,
    "age",
    AGE,
    Axis("Deviance residual", "0"),
    (Points("deviance_residual"),),
)
OF_SPLINE = GRADUATION, CURVE, RESIDUALS

_BEST = 4


def _best_laws(league: Any) -> pd.DataFrame:
    """Actual over expected deaths, less 100%, for the laws that rank first in each stratum."""
    ranks, table = league.table("league"), league.table("actual_over_expected")
    strata = list(table.columns[: table.columns.get_loc("age")])
    best = (ranks.groupby(strata, sort=False) if strata else ranks).head(_BEST)
    ratios = table.drop(columns="deaths").melt([*strata, "age"], var_name="model")
    kept = best[[*strata, "model"]].merge(ratios)
    return kept.assign(value=kept["value"] - 1)


BEST_LAWS = Chart(
    "actual_over_expected",
    "Actual deaths against the best laws",
    "How far actual deaths lie above or below those expected by the four best laws, by age.",
    _best_laws,
    "age",
    AGE,
    Axis("Actual above expected", "+0%;-0%;0%"),
    (Each("model", (Line("value", style="thin"),), room=_BEST),),
)
