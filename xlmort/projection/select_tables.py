"""Select tables, whose rates depend on the age at selection as well as on the age reached."""

from typing import Any

import numpy as np
import pandas as pd

from xlmort.arrays import Floats
from xlmort.errors import InputError
from xlmort.findings import Finding, note
from xlmort.names import counted, runs
from xlmort.projection.extent import LAST_AGE, Extent
from xlmort.projection.rate_tables import RateTable, rate_table
from xlmort.strata import ULTIMATE


def selected(
    extent: Extent, ultimate: Floats, select_q: Any
) -> tuple[Extent, Floats, list[Finding]]:
    """Add a group for each age at selection to an ultimate table.

    Below its own first age, the ultimate table takes the select rate of the longest duration. A
    row of select rates may start or end with blanks, but may have none in between.
    """
    if not extent.by_age_alone:
        raise InputError("a select table's ultimate rates must be by age alone.")
    table = _without_blank_rows(rate_table(select_q, "select_q", "durations"))
    durations = len(table.values)
    # Some tables fill their rows with zeros after the last age.
    padding = np.logical_and.accumulate(~(np.abs(table.values[::-1]) > 0), axis=0)[::-1]
    padding &= (table.values == 0) & (table.values > 0).any(axis=0)
    values = np.where(padding, np.nan, table.values)
    blank = np.isnan(values)
    leading = np.logical_and.accumulate(blank, axis=0)
    trailing = np.logical_and.accumulate(blank[::-1], axis=0)[::-1]
    table.refuse(~((values >= 0) & (values <= 1)) & ~leading & ~trailing, "from 0 to 1")
    attained = table.ages + np.arange(durations)[:, None]
    first = min(extent.first_age, int(attained[~blank].min()))
    rates = np.full((table.ages.size + 1, max(attained.max(), LAST_AGE) + 1), np.nan)
    with np.errstate(divide="ignore"):
        rates[1 + np.arange(table.ages.size), attained] = -np.log1p(-values)
    common = np.append(np.full(extent.first_age, np.nan), ultimate[0, 0])
    for age in range(first, extent.first_age):
        known = rates[:, age][~np.isnan(rates[:, age])]
        if not known.size:
            raise InputError(f"neither select_q nor the ultimate table has a rate at age {age}.")
        common[age] = known[0]
    rates = np.where(np.isnan(rates[:, : LAST_AGE + 1]), common, rates[:, : LAST_AGE + 1])
    strata = tuple(extent.strata[0]._replace(group=str(g)) for g in (ULTIMATE, *table.ages))
    notes = [
        f"This table is select for {counted(durations, 'year')}. Values use its ultimate rates "
        "unless group gives the age at selection."
    ]
    if padding.any():
        notes.append("Zeros at the end of a row of select rates give way to the ultimate rates.")
    if (np.diff(table.ages) > 1).any():
        notes.append(f"It has select rates only for the ages at selection {runs(table.ages)}.")
    if (lacking := (leading & (attained >= first)).any(axis=0)).any():
        notes.append(
            f"The first select rates are blank for the ages at selection "
            f"{runs(table.ages[lacking])}, and the ultimate rates stand in for them."
        )
    return Extent(strata, first), rates[:, None, first:], [note(text) for text in notes]


def _without_blank_rows(table: RateTable) -> RateTable:
    kept = ~np.isnan(table.values).all(axis=0)
    if not kept.any():
        raise InputError("select_q has no rates.")
    return RateTable(table.what, table.ages[kept], table.years, table.values[:, kept])


def by_age_at_selection(listed: Any) -> pd.DataFrame:
    """Select rates from those listed by attained age, as the CMI prints them.

    In such a list, the row of age x holds q[x], q[x-1]+1, q[x-2]+2 and so on.
    """
    table = rate_table(listed, "select_q", "durations")
    columns = {
        duration: pd.Series(rates, table.ages - years).reindex(table.ages)
        for years, (duration, rates) in enumerate(zip(table.years, table.values, strict=True))
    }
    return pd.DataFrame(columns)
