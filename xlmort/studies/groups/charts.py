"""The charts of the gaps between groups, and of a comparison of their models."""

import pandas as pd

from xlmort.charts.colours import GREY, INK
from xlmort.charts.declaration import YEAR, Axis, Chart, Each, Line, Points, fan, melted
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
    series = (fan(f"{name} ", [95]), *points, Line(name, "Fitted and forecast"))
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


def _best_models_ratio(comparison: Report) -> pd.DataFrame | None:
    ratios = _backtested_ratios(comparison)
    return (
        None if ratios is None else ratios[ratios["model"] == comparison.headlines["best by BIC"]]
    )


_CHANCES = Axis("Ratio of the probabilities of death", "0.00")
_OBSERVED = Points("observed", "Observed", INK, source="backtest_ratio")
_NO_BACKTEST = "There is no backtest. The warnings say why."
BEST_BACKTEST = Chart(
    "backtest",
    "Backtest of the best model by BIC",
    "The ratio of the extreme groups' mortality, as observed and as the best model forecast it.",
    _best_models_ratio,
    "year",
    YEAR,
    _CHANCES,
    (fan("forecast ", [95]), _OBSERVED, Line("forecast", "Fitted and forecast")),
    absent=_NO_BACKTEST,
)
BACKTESTS = Chart(
    "backtests",
    "Backtest of every model",
    "The ratio of the extreme groups' mortality, as observed and as each model forecast it.",
    _backtested_ratios,
    "year",
    YEAR,
    _CHANCES,
    (_OBSERVED, Each("model", (Line("forecast", style="thin"),), room=10)),
    absent=_NO_BACKTEST,
)
OF_COMPARISON = BEST_BACKTEST, BACKTESTS
