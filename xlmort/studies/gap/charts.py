"""The charts of the gap between two populations, and of its trajectory."""

import pandas as pd

from xlmort.charts.colours import AMBER, BLUE, GREY, NAVY, RED, TEAL
from xlmort.charts.declaration import AGE, YEAR, Axis, Bars, Chart, Each, Fan, Line, Points
from xlmort.report import Report

MOST_PERIODS = 16
_YEARS = Axis("Years", "0.0")


def _low(report: Report) -> str:
    return str(report.headlines["low"])


def _high(report: Report) -> str:
    return str(report.headlines["high"])


def _by_year(report: Report) -> pd.DataFrame | None:
    """The table by year. A table by age alone has no years to chart."""
    return None if report.headlines["year"] == "any" else report.table("by_year")


def _by_band(report: Report) -> pd.DataFrame | None:
    if report.headlines["year"] == "any":
        return None
    return report.table("gap_by_band").drop(columns="total").melt("year", var_name="ages")


GAP = Chart(
    "gap",
    "The gap in life expectancy",
    "The gap in period life expectancy by year, with any observed gap and any 95% interval.",
    _by_year,
    "year",
    YEAR,
    _YEARS,
    (Fan((("2.5%", "97.5%", ""),)), Points("observed", "", GREY), Line("gap")),
)
LIFE_EXPECTANCY = Chart(
    "life_expectancy",
    "Period life expectancy",
    "The period life expectancy of each of the two populations, by year.",
    _by_year,
    "year",
    YEAR,
    Axis("Years", "0"),
    (Line("low", _low, RED), Line("high", _high, BLUE)),
)
DISPARITY = Chart(
    "disparity",
    "Life disparity",
    "The years of life that each population loses per death, by year.",
    _by_year,
    "year",
    YEAR,
    _YEARS,
    (Line("low_disparity", _low, RED), Line("high_disparity", _high, BLUE)),
)
GAP_BY_BAND = Chart(
    "gap_by_band",
    "The part of the gap from each age band",
    "The years that each age band adds to the gap, at the start and end of each period.",
    _by_band,
    "year",
    YEAR,
    _YEARS,
    (Each("ages", (Line("value"),), room=10, ordered=True),),
)
CHANGE = Chart(
    "change",
    "The change in the gap, by period",
    "The change in the gap, split between the ratio of the rates and the level of both.",
    "change",
    "period",
    Axis("Period", named=True),
    _YEARS,
    (Bars("ratio_effect", "Ratio effect", NAVY), Bars("level_effect", "Level effect", AMBER)),
    room=MOST_PERIODS,
    stacked=True,
    horizontal=True,
    absent="There is only one year, so there is no change to show.",
)
OF_GAP = GAP, LIFE_EXPECTANCY, DISPARITY, GAP_BY_BAND, CHANGE

TRAJECTORY = Chart(
    "trajectory",
    "The gap, if all rates fall alike",
    "The course of the gap if all rates fall alike, with today's position and any peak.",
    "trajectory",
    "life_expectancy",
    Axis("Life expectancy of the longer-lived", "0", low=0),
    Axis("Gap, in years", "0.0"),
    (
        Line("gap", "Trajectory"),
        Points("gap", "Peak", TEAL, large=True, source="peaks"),
        Points("gap", "Today", AMBER, large=True, source="position"),
    ),
)
GRADUATED = Chart(
    "rates",
    "Rates, observed (points) and graduated",
    "The two populations' rates in the year that the trajectory starts from.",
    "rates",
    "age",
    AGE,
    Axis("Force of mortality", log=True),
    (
        Points("low_observed", "", RED),
        Points("high_observed", "", BLUE),
        Line("low", _low, RED),
        Line("high", _high, BLUE),
    ),
    absent="The rates were taken as they are, and not graduated.",
)
OF_ZENITH = TRAJECTORY, GRADUATED
