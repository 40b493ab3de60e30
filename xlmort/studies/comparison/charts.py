"""The charts of a comparison of models, of a backtest, and of a comparison of projections."""

from dataclasses import replace
from functools import partial

import pandas as pd

from xlmort.charts.colours import AMBER, GREY
from xlmort.charts.declaration import (
    YEAR,
    Axis,
    Chart,
    Each,
    Intervals,
    Line,
    PerStratum,
    Points,
    melted,
    noted,
)
from xlmort.report import Report
from xlmort.strata import Stratum, rows_of

_MODEL = Axis("Model", named=True)
_MODELS = 10
_NO_BACKTEST = "There is no backtest."


def _annuities(comparison: Report) -> pd.DataFrame:
    """Each annuity against the median of them all, since an axis from zero would hide the gaps."""
    league = comparison.table("league")
    strata = [league[field] for field in Stratum._fields if field in league]
    median = league["annuity"].groupby(strata or [pd.Series(0, league.index)]).transform("median")
    columns = ("annuity", "annuity_low_95", "annuity_high_95")
    return league.assign(**{column: league[column] / median - 1 for column in columns})


ANNUITIES = Chart(
    "annuities",
    "The annuity under each model, with its 95% interval",
    "Each model's annuity and its 95% interval, against the median of the models' annuities.",
    _annuities,
    "model",
    _MODEL,
    Axis("Against the median of the models", "+0.0%;-0.0%;0.0%"),
    (Intervals("annuity", "annuity_low_95", "annuity_high_95"),),
    room=_MODELS,
    absent="An annuity needs rates by single age.",
)
ERRORS = Chart(
    "errors_by_horizon",
    "The backtest's error, by horizon",
    "Each model's root mean square error in log rates, by the number of years ahead.",
    melted("rmse_by_horizon", "horizon"),
    "horizon",
    Axis("Years ahead", "0"),
    Axis("RMS error in log rates", "0%"),
    (Each("series", (Line("value"),), _MODELS),),
    absent=_NO_BACKTEST,
)
COVERAGE = Chart(
    "coverage",
    "Observed rates inside the 95% interval",
    "The share of the backtest's observed rates that fell inside each model's 95% interval.",
    "league",
    "model",
    _MODEL,
    Axis("Share of the cells", "0%", low=0, high=1),
    (
        Points("coverage", "The model's interval", large=True),
        Points("coverage_with_noise", "With Poisson noise", AMBER, large=True),
    ),
    room=_MODELS,
    absent=_NO_BACKTEST,
)
COMPARISON_CHARTS = (ANNUITIES, ERRORS, COVERAGE)
BACKTEST_CHARTS = (
    replace(ERRORS, source="by_horizon", series=(Each("model", (Line("rmse"),), _MODELS),)),
    replace(COVERAGE, source="scores"),
)


def _projected(table: str, study: Report) -> pd.DataFrame:
    frame = study.table(table).drop(columns="observed", errors="ignore")
    return frame.melt([c for c in (*Stratum._fields, "year") if c in frame], var_name="series")


def _gains(study: Report, stratum: Stratum) -> pd.DataFrame:
    """Life expectancy less that of the first method in the last year of data."""
    table = rows_of(study.table("life_expectancy_by_year"), stratum).select_dtypes("number")
    table, year = table.set_index("year"), study.headlines["last year of data"]
    starts = table.loc[year].drop("observed").dropna()
    note = (
        f"Zero is {starts.iloc[0]:.1f} years, which {starts.index[0]} gives for {year} at the "
        "chosen age."
    )
    return noted((table - starts.iloc[0]).reset_index(), note)


def _projected_gains(study: Report, stratum: Stratum) -> pd.DataFrame:
    return _gains(study, stratum).drop(columns="observed").melt("year", var_name="series")


def _strata(study: Report) -> list[Stratum]:
    table = study.table("in_words")
    return [Stratum(*map(row.get, Stratum._fields)) for _, row in table.iterrows()]


PROJECTED_LIFE_EXPECTANCY = Chart(
    "life_expectancy",
    "Period life expectancy",
    "Period life expectancy as observed, and as each method projects it.",
    partial(_projected, "life_expectancy_by_year"),
    "year",
    YEAR,
    Axis("Life expectancy in years"),
    (Points("observed", "Observed", GREY, source="life_expectancy_by_year"), *ERRORS.series),
)
# A live chart of the levels would start at zero, and hide the differences between the methods.
PROJECTED_GAIN = Chart(
    "life_expectancy_gain",
    "The gain in period life expectancy",
    "Period life expectancy as observed and projected, against its level at the end of the data.",
    PerStratum(_projected_gains, _strata),
    "year",
    YEAR,
    Axis("Years gained"),
    (Points("observed", "Observed", GREY, source=PerStratum(_gains, _strata)), *ERRORS.series),
)
PROJECTED_IMPROVEMENT = Chart(
    "improvement",
    "Projected improvement, averaged over ages 65-89",
    "Each method's annual fall in mortality by year, averaged over ages 65-89.",
    partial(_projected, "improvement_by_year"),
    "year",
    YEAR,
    Axis("Annual fall in mortality", "0.0%"),
    ERRORS.series,
    absent="The projections do not cover all of the ages 65-89.",
)
PROJECTION_CHARTS = (PROJECTED_LIFE_EXPECTANCY, PROJECTED_GAIN, PROJECTED_IMPROVEMENT, ERRORS)
