"""Generation tables, whose columns are years of birth, laid out by calendar year."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from xlmort.arrays import Floats, inclusive
from xlmort.data.columns import calendar_years
from xlmort.findings import Finding, doubtful, note
from xlmort.names import runs
from xlmort.projection.endings import close_given
from xlmort.projection.extent import LAST_AGE, Extent
from xlmort.projection.rate_tables import RateTable, forces
from xlmort.strata import Stratum
from xlmort.types import Sex

_GENERATIONS = "generations-"


def by_calendar_year(
    table: RateTable, sex: Sex | None, rule: str
) -> tuple[Extent, Floats, list[Finding]]:
    """The rate at age x in year t is that of the lives born in t - x.

    An early generation may start at a later age, that which it had reached when the table was
    made. The calendar years then start after those blanks.
    """
    births, first_age = table.years, int(table.ages[0])
    blank = np.logical_and.accumulate(np.isnan(table.values), axis=1)
    blank[-1] = False
    first_values = pd.DataFrame(table.values).bfill(axis=1).to_numpy()
    rates = forces(replace(table, values=np.where(blank, first_values, table.values)))
    rates = pd.DataFrame(np.where(blank[:, : rates.shape[1]], np.nan, rates)).bfill().to_numpy()
    rates, warnings = close_given(rates, first_age, rule)
    last_blank_year = (births[:, None] + table.ages)[blank].max(initial=0)
    first_year = int(max(births[0] + first_age, last_blank_year + 1))
    extent = Extent((Stratum(sex),), first_age, first_year, int(births[-1]) + LAST_AGE)
    rows = np.clip(extent.years[:, None] - extent.ages - births[0], 0, births.size - 1)
    warnings.append(
        note(
            f"This is a generation table for those born in {runs(births)}: the rate at an age in a "
            "year is that of the lives born that many years before. Lives born earlier or later "
            "have the rates of the nearest generation.",
            generations_code(births[0], births[-1]),
        )
    )
    return extent, rates[rows, extent.ages - first_age], warnings


def generations_code(first: int, last: int) -> str:
    """The code of the note that says which years of birth a table is for.

    Warnings stay with a basis when it is adjusted or saved, so a valuation can always ask this.
    """
    return f"{_GENERATIONS}{first}-{last}"


def born_outside(warnings: Iterable[Finding], births: Floats) -> list[Finding]:
    """A doubt about lives that a generation table is not for, given its basis's warnings.

    ``births`` has their years of birth. A life within a year of the table is as good as in it.
    """
    doubts = []
    for code in sorted({w.code for w in warnings if w.code.startswith(_GENERATIONS)}):
        first, last = map(int, code.removeprefix(_GENERATIONS).split("-"))
        years = np.floor(births[(births < first - 1) | (births >= last + 2)]).astype(np.int64)
        if years.size:
            doubts.append(
                doubtful(
                    f"The basis is for those born in {runs(range(first, last + 1))}, but "
                    f"{years.size:,} of the {births.size:,} lives were born outside those years, "
                    f"in {runs(years)}. They have the rates of the nearest generation."
                )
            )
    return doubts


def with_every_generation(table: pd.DataFrame) -> tuple[pd.DataFrame, list[Finding]]:
    """Fill in the years of birth that a table skips, as one for every fifth or tenth year does."""
    births = calendar_years(list(table.columns), lambda i: f"column {i + 1} of the table")
    given = table.set_axis(births, axis=1).dropna(axis=1, how="all")
    if given.columns.has_duplicates or any(dtype.kind not in "iuf" for dtype in given.dtypes):
        return given, []
    given = given.sort_index(axis=1)
    born = given.columns.to_numpy()
    if given.empty or born.size == born[-1] - born[0] + 1:
        return given, []
    full = given.reindex(columns=inclusive(born[0], born[-1]))
    logs = pd.DataFrame(np.log(full.where(full > 0)))
    between = np.exp(logs.interpolate(axis=1, limit_area="inside"))
    skipped = full.columns.difference(given.columns)
    full[skipped] = pd.DataFrame(between)[skipped].fillna(0.0)
    return full, [
        note(
            f"The table has only those born in {runs(born)}. The generations between are "
            "interpolated, in logarithms."
        )
    ]
