"""The charts that only some families of model have: laws, distributions and cointegration.

Each reads a table that other fits lack, so it is listed only where it applies.
"""

from functools import partial

import pandas as pd

from xlmort.charts.colours import AMBER, GREY, NAVY, TEAL
from xlmort.charts.declaration import (
    AGE,
    RATE,
    YEAR,
    Axis,
    Chart,
    Fan,
    Line,
    Points,
    fan,
    noted,
)
from xlmort.charts.points import source_table
from xlmort.models.contract import Fit
from xlmort.studies.fit_report import FitReport

# Adult deaths peak well above 50 in every population, and an axis from 0 would flatten the line.
_MODAL_AGE = Axis("Age", "0", low=50)


def _fit(result: Fit | FitReport) -> Fit:
    return result.fit if isinstance(result, FitReport) else result


def _table(name: str, result: Fit | FitReport) -> pd.DataFrame | None:
    return source_table(_fit(result), name)


def _model(result: Fit | FitReport) -> str:
    return _fit(result).model


def _parameters_by_year(result: Fit | FitReport) -> pd.DataFrame | None:
    """A law's parameters, if it was fitted to several years one by one."""
    table = _table("parameters", result) if "fit_by_year" in _fit(result).tables else None
    return table if table is not None and table["year"].nunique() > 1 else None


def _deaths_by_year(result: Fit | FitReport) -> pd.DataFrame | None:
    """The distributions of the ages at death, of a model that follows years and not cohorts."""
    return None if "cohorts" in _fit(result).tables else _table("deaths_by_age", result)


GRADUATION = Chart(
    "graduation",
    "Crude and graduated rates",
    "The law's last curve, extended to age 120, with its 95% interval and the crude rates.",
    partial(_table, "graduation"),
    "age",
    AGE,
    RATE,
    (
        Fan((("low_95", "high_95", "95% interval"),)),
        Points("observed", "Crude", GREY),
        Line("fitted", _model),
    ),
)
GRADUATION_RESIDUALS = Chart(
    "graduation_residuals",
    "Residuals by age",
    "The deviance residuals of the law's last curve, by age.",
    partial(_table, "graduation"),
    "age",
    AGE,
    Axis("Deviance residual", "0"),
    (Points("deviance_residual", _model),),
)
LOCATION, SCALE = (
    Chart(
        name,
        f"{name.capitalize()}: {meaning}",
        f"The law's {name} parameter in each year, which says {meaning}.",
        _parameters_by_year,
        "year",
        YEAR,
        Axis(symbol),
        (Line(symbol),),
    )
    for name, symbol, meaning in (
        ("location", "u", "when people die"),
        ("scale", "c", "how spread out deaths are"),
    )
)

DEATHS_BY_AGE = Chart(
    "deaths_by_age",
    "The ages at which people die",
    "The distribution of the ages at death in the first year, the last, and 30 years on.",
    _deaths_by_year,
    "age",
    AGE,
    Axis("Share of deaths", "0%"),
    (
        Line("first", "First year", GREY),
        Line("last", "Last year", NAVY),
        Line("forecast", "30 years on", AMBER, "dashed"),
    ),
)
MODAL_AGE = Chart(
    "modal_age",
    "The modal age at death",
    "The commonest age at death, fitted and forecast, with its intervals.",
    partial(_table, "period_forecast"),
    "year",
    YEAR,
    _MODAL_AGE,
    (fan("modal_age "), Line("modal_age", "Modal age")),
)
COMPRESSION = Chart(
    "compression",
    "Compression, with 95% intervals",
    "How compressed deaths are below and above the modal age, fitted and forecast.",
    partial(_table, "period_forecast"),
    "year",
    YEAR,
    Axis("Above 1 is more compressed", "0.0"),
    (
        fan("bL ", [95], TEAL, labelled=False),
        fan("bU ", [95], AMBER, labelled=False),
        Line("bL", "Below the mode (bL)", TEAL),
        Line("bU", "Above the mode (bU)", AMBER),
    ),
)
LIFESPAN_SPREAD = Chart(
    "lifespan_spread",
    "The spread of lifetimes from the first age",
    "The standard deviation of lifetimes and the years lost per death, fitted and forecast.",
    partial(_table, "lifespan"),
    "year",
    YEAR,
    Axis("Years", "0"),
    (Line("sd", "Standard deviation", NAVY), Line("disparity", "Years lost per death", TEAL)),
)

_STATUSES = {
    "observed": NAVY,
    "completed": TEAL,
    "mostly forecast": AMBER,
    "seen in old age only": GREY,
}


def _cohorts_by_status(column: str, result: Fit | FitReport) -> pd.DataFrame | None:
    """A measure by cohort, in a column for each status, to tell the observed from the forecast."""
    if (table := _table("cohorts", result)) is None or "status" not in table:
        return None
    return table.assign(**{s: table[column].where(table["status"] == s) for s in _STATUSES})


COHORT_EXPECTANCY, COHORT_MODE = (
    Chart(
        f"cohort_{column}",
        title,
        f"{title} by year of birth, marked as observed, completed or forecast.",
        partial(_cohorts_by_status, column),
        "cohort",
        Axis("Year of birth", "0"),
        axis,
        tuple(Points(s, s.capitalize(), c) for s, c in _STATUSES.items()),
    )
    for column, title, axis in (
        ("life_expectancy", "Life expectancy at the first age", Axis("Years", "0")),
        ("modal_age", "The modal age at death", _MODAL_AGE),
    )
)

# Below this a part adds nothing to the rate, and would only stretch a log axis.
_SMALLEST_PART = 1e-5
_PARTS = {"childhood": TEAL, "hump": AMBER, "senescence": NAVY}


def _parts(result: Fit | FitReport) -> pd.DataFrame | None:
    if (table := _table("parts_by_age", result)) is None:
        return None
    return table.assign(**{p: table[p].where(table[p] >= _SMALLEST_PART) for p in _PARTS})


PARTS = Chart(
    "parts",
    "The parts in the last year",
    "Childhood mortality, the young-adult hump and senescence in the last year, by age.",
    _parts,
    "age",
    AGE,
    RATE,
    (
        Points("observed", "Crude", GREY),
        *(Line(part, part.capitalize(), colour) for part, colour in _PARTS.items()),
    ),
)


def _years_lost(result: Fit | FitReport) -> pd.DataFrame | None:
    if (table := _table("parts_removed", result)) is None:
        return None
    lost = {p: table[f"without_{p}"] - table["life_expectancy"] for p in ("childhood", "hump")}
    return table.assign(**lost)


YEARS_LOST = Chart(
    "years_lost",
    "Years of life lost, fitted and forecast",
    "The life expectancy at birth that childhood mortality and the young-adult hump each cost.",
    _years_lost,
    "year",
    YEAR,
    Axis("Years", "0.0", low=0),
    (Line("childhood", "To childhood", TEAL), Line("hump", "To the hump", AMBER)),
)


def _first_relation(result: Fit | FitReport) -> pd.DataFrame | None:
    if (table := _table("relations", result)) is None or table.empty:
        return None
    first = table[table["relation"] == table["relation"].iloc[0]]
    count = table["relation"].nunique()
    return noted(first, f"It shows the first of {count} relations.") if count > 1 else first


def _first_gap(result: Fit | FitReport) -> pd.DataFrame | None:
    if (table := _table("gap_drift", result)) is None or table.empty:
        return None
    name, count = table["gap"].iloc[0], table["gap"].nunique()
    among = f", the first of {count} gaps" if count > 1 else ""
    return noted(table[table["gap"] == name], f"It shows {name}{among}.")


RELATION = Chart(
    "relation",
    "The long-run relation",
    "The long-run relation between the indices, with its equilibrium and its forecast.",
    _first_relation,
    "year",
    YEAR,
    Axis("Relation", "0.0"),
    (
        fan(levels=[95]),
        Line("value", "Relation"),
        Line("equilibrium", "Equilibrium", AMBER, "dashed"),
    ),
    absent="The model has no long-run relation.",
)
GAP_DRIFT = Chart(
    "gap_drift",
    "Cointegrated: the ratio's annual drift",
    "The long-run annual drift in the log ratio of the populations' rates, by age.",
    _first_gap,
    "age",
    AGE,
    Axis("Drift", "0.0%"),
    (Line("drift"),),
)

CHARTS = (
    *(GRADUATION, GRADUATION_RESIDUALS, LOCATION, SCALE),
    *(DEATHS_BY_AGE, MODAL_AGE, COMPRESSION, LIFESPAN_SPREAD, COHORT_EXPECTANCY, COHORT_MODE),
    *(PARTS, YEARS_LOST, RELATION, GAP_DRIFT),
)
