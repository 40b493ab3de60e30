"""Generation tables, whose columns are years of birth, laid out by calendar year."""

from dataclasses import replace

import numpy as np
import pandas as pd

from xlmort.arrays import Floats, inclusive
from xlmort.data.columns import calendar_years
from xlmort.findings import Finding, note
from xlmort.names import runs
from xlmort.projection.endings import close_given
from xlmort.projection.extent import LAST_AGE, Extent
from xlmort.projection.rate_tables import RateTable, forces
from xlmort.strata import Stratum


def by_calendar_year(
    table: RateTable, sex: str | None, rule: str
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
            "have the rates of the nearest generation."
        )
    )
    return extent, rates[rows, extent.ages - first_age], warnings


def with_every_generation(table: pd.DataFrame) -> tuple[pd.DataFrame, list[Finding]]:
    """Fill in the years of birth that a table skips, as one for every fifth or tenth year does."""
    births = calendar_years(list(table.columns), lambda i: f"column {i + 1} of the table")
    given = table.set_axis(births, axis=1).dropna(axis=1, how="all")
    if given.columns.has_duplicates or any(dtype.kind not in "iuf" for dtype in given.dtypes):
        return given, []
    given = given.sort_index(axis=1)
    if given.empty or given.shape[1] == given.columns[-1] - given.columns[0] + 1:
        return given, []
    full = given.reindex(columns=inclusive(given.columns[0], given.columns[-1]))
    between = np.exp(np.log(full.where(full > 0)).interpolate(axis=1, limit_area="inside"))
    skipped = full.columns.difference(given.columns)
    full[skipped] = pd.DataFrame(between)[skipped].fillna(0.0)
    return full, [
        note(
            f"The table has only those born in {runs(given.columns)}. The generations between are "
            "interpolated, in logarithms."
        )
    ]
