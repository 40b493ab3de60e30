"""The charts of a Basis and of a Simulation."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from xlmort.actuarial.values import life_expectancy
from xlmort.arrays import Ints, inclusive
from xlmort.charts.colours import AMBER
from xlmort.charts.declaration import (
    AGE,
    RATE,
    YEAR,
    Axis,
    Chart,
    Each,
    Line,
    PerStratum,
    fan,
    noted,
)
from xlmort.charts.points import evenly
from xlmort.projection.basis import Basis, RateSource
from xlmort.projection.extent import Extent
from xlmort.projection.simulation import Simulation
from xlmort.quantiles import sample_quantiles
from xlmort.strata import Stratum
from xlmort.studies.fit_tables import FAN_AGES, central_life_expectancy

YEARS_OF_LIFE = Axis("Life expectancy in years", "General")
_LINES, _OLDEST_SHOWN, _USUAL_AGE = 5, 110, 65
_NO_YEARS = "These rates are the same in every year."
NO_LIFE_TABLE = "Life expectancy needs rates by single age and year, from all causes together."


def _strata(source: RateSource) -> Sequence[Stratum]:
    return source.extent.strata


def _years(extent: Extent) -> Ints:
    return inclusive(extent.first_year, extent.horizon_year)


def _landmarks(extent: Extent) -> Ints:
    """The start, the middle and the end of the forecast, or of all the years if it has none."""
    years = inclusive(extent.last_data_year or extent.first_year, extent.horizon_year)
    return years[evenly(years.size, 3)]


def _shown_ages(extent: Extent) -> Ints:
    return inclusive(extent.first_age, max(_OLDEST_SHOWN, extent.first_age))


def fan_ages(extent: Extent) -> Ints:
    """The ages at which rates are shown by year: 65, 75 and 85, or as many as the rates reach."""
    return np.array([age for age in FAN_AGES if age >= extent.first_age] or [extent.first_age])


def chart_age(extent: Extent, age: float | None) -> float:
    """The age that was asked for, or else 65, or the first age if that is later."""
    return max(_USUAL_AGE, extent.first_age) if age is None else age


def has_life_table(extent: Extent, stratum: Stratum) -> bool:
    """Whether a stratum's rates give a life expectancy that changes from year to year."""
    return not (extent.banded or extent.by_age_alone or stratum.cause)


def _long(basis: Basis, stratum: Stratum, ages: Ints, years: Ints) -> pd.DataFrame:
    age, year = (axis.ravel() for axis in np.meshgrid(ages, years))
    return pd.DataFrame({"age": age, "year": year, "rate": basis.rate(age, year, *stratum)})


def _rates_by_age(basis: Basis, stratum: Stratum) -> pd.DataFrame:
    extent = basis.extent
    years = np.unique([extent.first_year, *_landmarks(extent)])
    table = _long(basis, stratum, _shown_ages(extent), years)
    return table.drop(columns="year") if extent.by_age_alone else table


def _rates_by_year(basis: Basis, stratum: Stratum) -> pd.DataFrame | None:
    extent = basis.extent
    return None if extent.by_age_alone else _long(basis, stratum, fan_ages(extent), _years(extent))


def _improvements(basis: Basis, stratum: Stratum) -> pd.DataFrame | None:
    extent = basis.extent
    if extent.horizon_year == extent.first_year:
        return None
    # The step out of the last year of data holds any jump-off as well as the trend.
    first = min((extent.last_data_year or extent.first_year - 1) + 2, extent.horizon_year)
    years = np.unique(np.maximum(_landmarks(extent), first))
    table, before = (_long(basis, stratum, _shown_ages(extent), years - lag) for lag in (0, 1))
    return table.assign(improvement=(1 - table["rate"] / before["rate"]).round(12))


def _life_expectancies(basis: Basis, stratum: Stratum, age: float | None) -> pd.DataFrame | None:
    if not has_life_table(basis.extent, stratum):
        return None
    age, years, labels = chart_age(basis.extent, age), _years(basis.extent), stratum._asdict()
    period = life_expectancy(basis, age, years, **labels)
    cohort = life_expectancy(basis, age, years, kind="cohort", **labels)
    table = pd.DataFrame({"year": years, "period": period, "cohort": cohort})
    return noted(table, f"At age {age:g}.")


def life_expectancy_fan(
    paths: Simulation, stratum: Stratum, age: float | None
) -> pd.DataFrame | None:
    """Period life expectancy by year: its central path and, in the forecast, its quantiles."""
    extent, labels = paths.extent, stratum._asdict()
    if not has_life_table(extent, stratum):
        return None
    age = chart_age(extent, age)
    ahead = inclusive(extent.last_data_year or extent.first_year, extent.horizon_year)
    quantiles = sample_quantiles(life_expectancy(paths, age, ahead, **labels))
    table = central_life_expectancy(paths.central(), stratum, age)
    note = f"At age {age:g}, from {paths.paths:,} simulations."
    return noted(table.join(pd.DataFrame(quantiles, ahead), on="year"), note)


def _rate_fans(paths: Simulation, stratum: Stratum) -> pd.DataFrame:
    table = _long(paths.central(), stratum, fan_ages(paths.extent), _years(paths.extent))
    rates = paths.rate(table["age"].to_numpy(), table["year"].to_numpy(), *stratum)
    return table.assign(**sample_quantiles(rates))


RATES_BY_AGE = Chart(
    "rates_by_age",
    "Rates by age",
    "The force of mortality by age, in a few years from the first to the horizon.",
    PerStratum(_rates_by_age, _strata),
    "age",
    AGE,
    RATE,
    (Each("year", (Line("rate"),), _LINES, ordered=True),),
)
RATES_BY_YEAR = Chart(
    "rates_by_year",
    "Rates by year, at selected ages",
    "The force of mortality at ages 65, 75 and 85, by year.",
    PerStratum(_rates_by_year, _strata),
    "year",
    YEAR,
    RATE,
    (Each("age", (Line("rate"),), len(FAN_AGES)),),
    absent=_NO_YEARS,
)
IMPROVEMENTS = Chart(
    "improvements",
    "Annual improvement by age, in selected years",
    "The annual fall in the force of mortality by age, early, midway and late in the forecast.",
    PerStratum(_improvements, _strata),
    "age",
    AGE,
    Axis("Annual fall in mortality", "0.0%"),
    (Each("year", (Line("improvement"),), 3, ordered=True),),
    absent=_NO_YEARS,
)
LIFE_EXPECTANCY = Chart(
    "life_expectancy",
    "Period and cohort life expectancy",
    "Life expectancy by year, on that year's rates and with future improvements.",
    PerStratum(_life_expectancies, _strata, takes_age=True),
    "year",
    YEAR,
    YEARS_OF_LIFE,
    (Line("period", "Period"), Line("cohort", "Cohort", AMBER)),
    absent=NO_LIFE_TABLE,
)
LIFE_EXPECTANCY_FAN = Chart(
    "life_expectancy",
    "Period life expectancy",
    "A fan chart of period life expectancy, with its 50, 80 and 95% intervals.",
    PerStratum(life_expectancy_fan, _strata, takes_age=True),
    "year",
    YEAR,
    YEARS_OF_LIFE,
    (fan(), Line("central", "Central")),
    absent=NO_LIFE_TABLE,
)
RATE_FANS = Chart(
    "rate_fans",
    "Rates at selected ages",
    "Fan charts of the force of mortality at ages 65, 75 and 85, with 50, 80 and 95% intervals.",
    PerStratum(_rate_fans, _strata),
    "year",
    YEAR,
    RATE,
    (Each("age", (fan(labelled=False), Line("rate")), len(FAN_AGES)),),
)
BASIS_CHARTS = (RATES_BY_AGE, LIFE_EXPECTANCY, RATES_BY_YEAR, IMPROVEMENTS)
SIMULATION_CHARTS = (LIFE_EXPECTANCY_FAN, RATE_FANS)
