"""The charts of the gaps between groups, and of a comparison of their models."""

import pandas as pd

from xlmort.charts.colours import GREY, INK
from xlmort.charts.declaration import YEAR, Axis, Chart, Each, Line, Points, Series, fan, melted
from xlmort.report import Report

MOST_GROUPS = 20
_BAND = Axis("First age of the band", "0")
_EACH_GROUP = (Each("series", (Line("value"),), room=MOST_GROUPS, ordered=True),)


def _excess_mortality(report: Report) -> pd.DataFrame:
    """Each group's level less 100%, as a ratio near 1 would be squashed on an axis from 0."""
    levels = report.table("levels").melt("age", var_name="series")
    return levels.assign(value=levels["value"] - 1)


def _extremes(name: str, title: str, description: str, axis: Axis, observed: bool = True) -> Chart:
    """A chart of one of the measures in the table of gaps."""
    points = [Points(f"observed_{name}", "Observed", GREY)] if observed else []
    series: tuple[Series, ...] = (fan(f"{name} ", [95]), *points, Line(name, "Fitted and forecast"))
    return Chart(name, title, description, "gaps", "year", YEAR, axis, series)


GAP = _extremes(
    "gap",
    "The gap in life expectancy",
    "The gap in period life expectancy between the low and high groups, fitted and forecast.",
    Axis("Years", "0.0"),
    observed=False,
)
RATIO = _extremes(
    "ratio",
    "Ratio of the rates",
    "The high group's mortality over the low group's, observed and forecast.",
    Axis("High group over low", "0.0"),
)
DIFFERENCE = _extremes(
    "difference",
    "Difference of the rates",
    "The high group's mortality less the low group's, observed and forecast.",
    Axis("High group less low", "0.000"),
)
LEVELS = Chart(
    "levels",
    "Mortality against the benchmark",
    "How far each group's mortality lies above or below the benchmark's, by age.",
    _excess_mortality,
    "age",
    _BAND,
    Axis("Above the benchmark", "+0%;-0%;0%"),
    _EACH_GROUP,
)
IMPROVEMENTS = Chart(
    "improvements",
    "Annual improvement, less the benchmark's",
    "How much faster than the benchmark each group's mortality has fallen, by age.",
    melted("improvements", "age", "benchmark"),
    "age",
    _BAND,
    Axis("Faster by", "0.0%"),
    _EACH_GROUP,
)
RATES = Chart(
    "rates",
    "Mortality of each group",
    "Each group's force of mortality at the study's age, fitted and forecast.",
    melted("rates", "year"),
    "year",
    YEAR,
    Axis("Force of mortality", "0.000", low=0),
    _EACH_GROUP,
)
LIFE_EXPECTANCY = Chart(
    "life_expectancy",
    "Period life expectancy",
    "Each group's period life expectancy at the study's age, fitted and forecast.",
    melted("life_expectancy", "year"),
    "year",
    YEAR,
    Axis("Years", "0"),
    _EACH_GROUP,
)
OF_GAPS = GAP, LEVELS, RATIO, DIFFERENCE, IMPROVEMENTS, RATES, LIFE_EXPECTANCY


def _backtested_ratios(comparison: Report) -> pd.DataFrame | None:
    """The backtest's rows for the ratio of the two extreme groups."""
    if "backtest" not in comparison.tables:
        return None
    table = comparison.table("backtest")
    return table[(table["kind"] == "ratio") & (table["series"] == comparison.headlines["ratio"])]


def _best_models_excess(comparison: Report) -> pd.DataFrame | None:
    """The best model's ratios less 100%, as they would be squashed on an axis from 0."""
    if (ratios := _backtested_ratios(comparison)) is None:
        return None
    best = ratios[ratios["model"] == comparison.headlines["best by BIC"]].set_index("year")
    return (best.filter(regex="observed|forecast") - 1).reset_index()


def _errors(comparison: Report) -> pd.DataFrame | None:
    if (ratios := _backtested_ratios(comparison)) is None:
        return None
    return ratios.assign(error=ratios["forecast"] / ratios["observed"] - 1)


_NO_BACKTEST = "There is no backtest. The warnings say why."
BEST_BACKTEST = Chart(
    "backtest",
    "Backtest of the best model by BIC",
    "The high group's excess mortality over the low group's, observed and forecast.",
    _best_models_excess,
    "year",
    YEAR,
    Axis("High group above low", "0%"),
    (
        fan("forecast ", [95]),
        Points("observed", "Observed", INK),
        Line("forecast", "Fitted and forecast"),
    ),
    absent=_NO_BACKTEST,
)
BACKTESTS = Chart(
    "backtests",
    "Backtest of every model",
    "How far each model's ratio of the extreme groups' mortality lay from the observed one.",
    _errors,
    "year",
    YEAR,
    Axis("Model's ratio above observed", "+0%;-0%;0%"),
    (Each("model", (Line("error", style="thin"),), room=10),),
    absent=_NO_BACKTEST,
)
OF_COMPARISON = BEST_BACKTEST, BACKTESTS
