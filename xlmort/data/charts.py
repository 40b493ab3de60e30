"""The charts of deaths and exposures."""

import numpy as np
import pandas as pd

from xlmort.arrays import ratio
from xlmort.charts.declaration import AGE, RATE, YEAR, Axis, Chart, Each, Line
from xlmort.charts.points import evenly
from xlmort.data.experience import Experience
from xlmort.strata import by_stratum

_LINES = 5


def _crude_rates(
    data: Experience, years: slice | list[int], ages: slice | list[int]
) -> pd.DataFrame:
    grid = np.meshgrid(data.years[years], data.ages[ages], indexing="ij")
    frames = (
        pd.DataFrame({"year": grid[0].ravel(), "age": grid[1].ravel(), "rate": rates.ravel()})
        for rates in ratio(data.deaths, data.exposure)[:, years][:, :, ages]
    )
    return by_stratum(data.strata, frames)


def _some_years(data: Experience) -> pd.DataFrame:
    years = np.flatnonzero(data.observed.any(axis=(0, 2)))
    return _crude_rates(data, years[evenly(years.size, _LINES)].tolist(), slice(None))


def _some_ages(data: Experience) -> pd.DataFrame:
    """Ages from among those with the most deaths, as the rates at the others are mostly noise."""
    deaths = np.nansum(data.deaths, axis=(0, 1))
    ages = np.flatnonzero(deaths >= deaths.max() / 10)
    return _crude_rates(data, slice(None), ages[evenly(ages.size, _LINES)].tolist())


def _totals(data: Experience, name: str) -> pd.DataFrame:
    places, axis = (data.years, 1) if name == "year" else (data.ages, 0)
    frames = (
        pd.DataFrame(
            {
                name: places,
                "deaths": np.where(known, deaths, 0).sum(axis=axis),
                "exposure": np.where(known, exposure, 0).sum(axis=axis),
            }
        )[known.any(axis=axis)].reindex(range(places.size))
        for deaths, exposure, known in zip(data.deaths, data.exposure, ~data.missing, strict=True)
    )
    return by_stratum(data.strata, frames)


def _totals_by_year(data: Experience) -> pd.DataFrame:
    return _totals(data, "year")


def _totals_by_age(data: Experience) -> pd.DataFrame:
    return _totals(data, "age")


CHARTS = (
    Chart(
        "rates_by_age",
        "Crude rates by age, in selected years",
        "Deaths over exposure by age, in up to five years from the first to the last.",
        _some_years,
        "age",
        AGE,
        RATE,
        (Each("year", (Line("rate"),), _LINES, ordered=True),),
    ),
    Chart(
        "rates_by_year",
        "Crude rates by year, at selected ages",
        "Deaths over exposure by year, at up to five of the ages that have the most deaths.",
        _some_ages,
        "year",
        YEAR,
        RATE,
        (Each("age", (Line("rate"),), _LINES, ordered=True),),
    ),
    Chart(
        "deaths_by_year",
        "Deaths in each year",
        "Total deaths by year, which shows gaps in the data and exceptional years.",
        _totals_by_year,
        "year",
        YEAR,
        Axis("Deaths", "#,##0"),
        (Each("sex", (Line("deaths"),)),),
    ),
    Chart(
        "exposure_by_age",
        "Exposure at each age",
        "Exposure by age over all the years, which shows the ages at which the data are thin.",
        _totals_by_age,
        "age",
        AGE,
        Axis("Person-years", "#,##0", low=0),
        (Each("sex", (Line("exposure"),)),),
    ),
)
