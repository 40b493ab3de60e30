"""Scales of yearly improvement, and a base table projected by one."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from xlmort.arrays import Flags, Floats, inclusive
from xlmort.data.columns import as_number
from xlmort.data.intake.sheets import Rows, filled
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, note
from xlmort.names import runs
from xlmort.projection.extent import LAST_AGE, Extent
from xlmort.projection.rate_tables import RateTable, rate_table
from xlmort.strata import SEXES

# The years that a table with improvements runs for.
GIVEN_HORIZON = 100
# A table is not rolled back from its base year by more years than this.
LONGEST_ROLLBACK = 30
RISING_SCALE = "rising-scale"
# The direction of a scale is judged over this many years.
_JUDGED_YEARS = 30
# No improvement is this large, except in the years in which a load for the pandemic comes or goes.
_LARGEST_FALL, _LOADED_YEARS = 0.25, (2020, 2026)


@dataclass(frozen=True, eq=False)
class Scale:
    """One sex's yearly falls, from the ``year`` of the base table, in q or else in mu.

    ``past`` holds the falls up to that year, if the scale has any.
    """

    falls: RateTable
    year: int
    in_q: bool
    past: RateTable | None = None


def yearly_falls(improvements: Any, year: int, sign: str | None) -> RateTable:
    """The falls after ``year``, from one number or a table. A "negative" sign turns them round."""
    if np.isscalar(improvements):
        improvements = dict.fromkeys(range(LAST_AGE + 1), improvements)
    table = rate_table(improvements, "improvements")
    if table.years[0] > year + 1:
        raise InputError(
            f"improvements start in {table.years[0]}, but are needed from {year + 1}. Check that "
            f"the table is for {year}, or give a scale that starts earlier."
        )
    needed = table.years >= min(year + 1, table.years[-1])
    table = replace(table, years=table.years[needed], values=table.values[needed])
    too_large = ~(np.abs(table.values) < _LARGEST_FALL) & ~_pandemic_loads(table)
    table.refuse(too_large, "a fraction, such as 0.015 for 1.5%")
    return replace(table, values=-table.values) if sign == "negative" else table


def past_falls(improvements: Any, year: int, sign: str | None) -> RateTable | None:
    """The falls of a scale by year up to ``year``, back as far as they are all usable."""
    if np.isscalar(improvements):
        return None
    table = rate_table(improvements, "improvements")
    usable = ((np.abs(table.values) < _LARGEST_FALL) | _pandemic_loads(table)).all(axis=1)
    last_unusable = table.years[~usable & (table.years <= year)].max(initial=0)
    kept = (table.years > max(last_unusable, year - LONGEST_ROLLBACK)) & (table.years <= year)
    if not kept.any():
        return None
    values = -table.values[kept] if sign == "negative" else table.values[kept]
    return replace(table, years=table.years[kept], values=values)


def _pandemic_loads(falls: RateTable) -> Flags:
    """The cells that a load for the pandemic explains, however large they are.

    A load moves neighbouring ages alike, and for a few years only. A mistyped cell stands alone,
    and a scale in per cent is large in most of its years.
    """
    values, first, last = falls.values, *_LOADED_YEARS
    padded = np.pad(values, ((0, 0), (1, 1)))
    alike = np.maximum(padded[:, :-2] * values, padded[:, 2:] * values) > values**2 / 2
    passing = np.median(np.abs(values), axis=0) < _LARGEST_FALL
    in_years = (falls.years >= first) & (falls.years <= last)
    return alike & passing & in_years[:, None] & (values > -1.1) & (values < 0.7)


def about_loads(falls: RateTable) -> list[Finding]:
    """Doubt a scale that moves mortality in one year as only a load for the pandemic should."""
    if not (large := np.abs(falls.values) >= _LARGEST_FALL).any():
        return []
    return [
        doubtful(
            f"The improvements move mortality by {_LARGEST_FALL:.0%} or more in "
            f"{runs(falls.years[large.any(axis=1)])}, at ages {runs(falls.ages[large.any(axis=0)])}"
            ". Check them, unless that is a load for the pandemic."
        )
    ]


def about_direction(falls: RateTable, sign: str | None, file: str | None) -> list[Finding]:
    """Doubt a scale that makes mortality rise at nearly every age, or refuse it if from a file.

    Some publishers write a fall in mortality as a negative number, and nothing else shows it.
    """
    change = falls.values.take(np.arange(_JUDGED_YEARS), axis=0, mode="clip").mean(axis=0)
    rising, falling = np.count_nonzero(change < 0), np.count_nonzero(change > 0)
    if rising < max(4 * falling, change.size / 3):
        return []
    problem = (
        f"mortality rise at {rising} of {change.size} ages, typically by "
        f"{-np.median(change[change < 0]):.2%} a year."
    )
    if sign == "positive":
        return [note(f"The improvements make {problem}", RISING_SCALE)]
    if sign == "negative":
        advice = "If a positive number is a fall, leave that option out."
        return [doubtful(f"With improvements_sign=negative, the scale makes {problem} {advice}")]
    advice = (
        "If a fall is written as a negative number, set the option improvements_sign=negative. If "
        "mortality is meant to rise, set improvements_sign=positive."
    )
    if file:
        raise InputError(f"the scale {file} would make {problem} {advice}")
    return [doubtful(f"The improvements make {problem} {advice}", RISING_SCALE)]


def improved(extent: Extent, rates: Floats, scale: Scale) -> tuple[Extent, Floats, list[Finding]]:
    """rate(t) = rate(t - 1) (1 - improvement(t)). The scale's last age and year hold beyond it."""
    if not extent.by_age_alone:
        raise InputError(
            "improvements go with a table by age alone; this one has years of its own."
        )
    falls = scale.falls
    extent = replace(extent, first_year=scale.year, horizon_year=scale.year + GIVEN_HORIZON)
    yearly = falls.values.take(extent.years - falls.years[0], axis=0, mode="clip")
    yearly = yearly.take(extent.ages - falls.ages[0], axis=1, mode="clip")
    yearly[0] = 0.0
    rates = _scaled(rates, np.cumprod(1 - yearly, axis=0), scale.in_q)
    notes = []
    if lacking := set(inclusive(extent.first_age, LAST_AGE)) - set(falls.ages):
        notes.append(
            note(f"Ages {runs(lacking)} take the improvements of the nearest age in the scale.")
        )
    if falls.years[-1]:
        notes.append(note(f"The improvements of {falls.years[-1]} hold in all later years."))
    return extent, rates, notes


def rolled_back(extent: Extent, rates: Floats, scale: Scale) -> Floats | None:
    """A table's rates in the years before its own, by undoing the scale's past falls if it has any.

    The result is strata by years by ages, and its last year is the one before the table's.
    """
    if (past := scale.past) is None:
        return None
    backwards = np.arange(scale.year, past.years[0] - 1, -1)
    yearly = past.values.take(backwards - past.years[0], axis=0, mode="clip")
    yearly = yearly.take(extent.ages - past.ages[0], axis=1, mode="clip")
    return _scaled(rates, 1 / np.cumprod(1 - yearly, axis=0)[::-1], scale.in_q)


def _scaled(rates: Floats, factors: Floats, in_q: bool) -> Floats:
    """Forces of mortality after they, or else their q, are multiplied by factors."""
    if not in_q:
        return rates * factors
    with np.errstate(divide="ignore"):
        q = np.minimum(-np.expm1(-rates) * factors, 1.0)
        # A table that ends in certain death still does.
        return np.where(np.isinf(rates), np.inf, -np.log1p(-q))


def own_improvement_table(rows: Rows) -> Any:
    """The falls in mu, by sex if it has sexes, if these rows are a Basis's table "improvement".

    That has exactly our headings, runs to age 120, and is not rounded as a published scale is.
    Anything else gives None.
    """
    rows = [row for row in map(filled, rows) if row]
    headings = list(rows[0]) if len(rows) > 1 else []
    labels = ["sex", "age"] if headings[:1] == ["sex"] else ["age"]
    years = [as_number(heading) for heading in headings[len(labels) :]]
    if headings[: len(labels)] != labels or not years or not all((y or 0) > 1000 for y in years):
        return None
    if any(len(row) > len(headings) for row in rows):
        return None
    numbers = [[as_number(cell) for cell in row[len(labels) - 1 :]] for row in rows[1:]]
    if any(None in row for row in numbers):
        return None
    frame = pd.DataFrame(numbers, dtype=float).reindex(columns=range(len(years) + 1)).set_index(0)
    if frame.index[-1] != LAST_AGE or frame.equals(frame.round(10)):
        return None
    # Where the rate is zero or infinite, its improvement is blank.
    frame = frame.set_axis(years, axis=1).fillna(0.0)
    if "sex" not in labels:
        return frame
    sexes = np.array([row[0] for row in rows[1:]])
    if not np.isin(sexes, SEXES).all():
        return None
    return {str(sex): frame[sexes == sex] for sex in np.unique(sexes)}
