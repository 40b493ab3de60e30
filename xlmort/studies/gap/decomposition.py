"""Which ages explain a change in life expectancy, over time or from one basis to another."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from xlmort.actuarial.decompositions import Improvement, arriaga
from xlmort.actuarial.disparity import expectancy, weights
from xlmort.actuarial.period_rates import (
    OMEGA,
    PeriodRates,
    Source,
    checked_omega,
    first_age,
    one_table,
    strata_of,
    years_of,
)
from xlmort.arguments import whole_number, year_set, yes_or_no
from xlmort.arrays import Ints
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.findings import Finding, note
from xlmort.models.contract import Fit
from xlmort.names import counted
from xlmort.projection.basis import Basis
from xlmort.report import Report
from xlmort.strata import only
from xlmort.studies.bands_and_periods import band_starts, by_age, by_band, period_ends, period_names
from xlmort.types import Sex, YearList


def decompose(
    basis: Experience | Basis | Fit,
    age: int | None = None,
    periods: YearList | None = None,
    sex: Sex | None = None,
    other: Experience | Basis | Fit | None = None,
    year: int | None = None,
    bands: str | Iterable[int] | None = None,
    symmetric: bool = False,
    omega: int = OMEGA,
    group: str | None = None,
    cause: str | None = None,
) -> Report:
    """Each age's part in a change of period life expectancy, by Arriaga's method: from year to
    year, or from one basis to another.

    basis: Raw data, a Basis or a Fit.
    age: The whole age that life expectancy is taken at. By default, the first that there is.
    periods: The years that bound the periods, such as "1980, 2000, 2020". By default, decades.
    other: Other data, or another Basis or Fit, to go to in one year instead of going through time.
    year: The year in which basis and other are compared.
    bands: The first age of each band shown. By default "0, 1, 20, 40, 65, 80".
    symmetric: Take the mean of the two directions, so that the order does not matter.
    omega: Years lived past this age do not count.
    """
    if other is None and year is not None:
        raise InputError("year is for a comparison with other. Over time, list years as periods.")
    if other is not None and periods is not None:
        raise InputError("with other, give the one year to compare them in, and not periods.")
    year = None if year is None else whole_number(year, "year")
    reach = year or year_set(periods, "periods") or None
    sources = [one_table(table, reach) for table in (basis, other) if table is not None]
    age = max(map(first_age, sources)) if age is None else whole_number(age, "age", 0)
    omega, symmetric = checked_omega(omega, age), yes_or_no(symmetric, "symmetric")
    years = _period_ends(sources[0], periods) if other is None else _one_year(sources, year)
    tables = [
        PeriodRates.of(source, only(strata_of(source), sex, group, cause), age, years, omega)
        for source in sources
    ]

    mu, ages = np.concatenate([table.mu for table in tables]), tables[0].ages
    parts, lives = arriaga(mu[:-1], mu[1:], symmetric), expectancy(mu)
    names = period_names(years) if other is None else [str(years[0] or "any")]
    frames = {
        "by_band": by_band({"period": names}, parts, ages, band_starts(bands, ages)),
        "by_age": by_age("period", names, ages, {"part": parts, "weight": weights(mu[:-1])}),
    }
    warnings = [warning for table in tables for warning in table.warnings]
    if other is None:
        frames["improvement"] = _improvement(tables[0])
        warnings += half_death_notes(tables, slice(None), frames["improvement"])
    headlines = {
        "from": f"{tables[0].label}, {years[0] or 'any year'}",
        "to": f"{tables[-1].label}, {years[-1] or 'any year'}",
        "age": age,
        "omega": omega,
        "direction": "the mean of both" if symmetric else "forwards",
        "life expectancy before": float(lives[0]),
        "life expectancy after": float(lives[-1]),
        "change": float(lives[-1] - lives[0]),
    }
    title = f"The change in life expectancy at {age}, by age"
    return Report(title, headlines, frames, tuple(dict.fromkeys(warnings)))


def half_death_notes(tables: list[PeriodRates], rows: Any, frame: pd.DataFrame) -> list[Finding]:
    """A warning if cells with no deaths leave some of a change in the table's remainder."""
    if not (empty := sum(int((table.mu[rows] == 0).sum()) for table in tables)):
        return []
    return [
        note(
            f"Rates of improvement take half a death in {counted(empty, 'cell')} with none, and "
            "life expectancies do not. That leaves a remainder of up to "
            f"{frame['remainder'].abs().max():.2g} years; if it is large, fit a model and use "
            "that."
        )
    ]


def _period_ends(source: Source, periods: Any) -> Ints:
    if (covered := years_of(source)) is None or covered[0] == covered[2]:
        raise InputError(
            f"{source.name} does not change from year to year. Give other, to compare it with."
        )
    return period_ends(periods, *covered)


def _one_year(sources: list[Source], year: int | None) -> Ints:
    covered = {end for source in sources for end in years_of(source) or ()}
    if year is None and len(covered) > 1:
        raise InputError("give the year in which to compare basis and other.")
    return np.array([max(covered, default=0) if year is None else year])


def _improvement(rates: PeriodRates) -> pd.DataFrame:
    mu, change = rates.positive(slice(None)), np.diff(expectancy(rates.mu))
    fall = Improvement.between(mu[:-1], mu[1:])
    uniform = fall.mean_fall * fall.disparity
    columns = {
        "period": period_names(rates.years),
        "change": change,
        "yearly_improvement": fall.mean_fall / np.diff(rates.years),
        "disparity": fall.disparity,
        "uniform_effect": uniform,
        "covariance": fall.covariance,
        "remainder": change - uniform - fall.covariance,
    }
    return pd.DataFrame(columns)
