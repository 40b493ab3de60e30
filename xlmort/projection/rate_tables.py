"""The user's tables of numbers by age, checked."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from xlmort.arrays import Floats, Ints, inclusive
from xlmort.data import columns
from xlmort.errors import InputError
from xlmort.projection.extent import LAST_AGE
from xlmort.strata import sex_of
from xlmort.types import Sex


@dataclass(frozen=True, eq=False)
class RateTable:
    """A table of numbers by age and year that a user gave.

    ``values`` is years by ages. A table by age alone has the one year 0.
    """

    what: str
    ages: Ints
    years: Ints
    values: Floats

    def refuse(self, bad: Any, limits: str) -> None:
        """Stop at the first of the marked cells."""
        if (marked := np.argwhere(bad)).size:
            t, x = marked[0]
            shown = "missing" if np.isnan(self.values[t, x]) else f"{self.values[t, x]:g}"
            year = f", {self.years[t]}" if self.years[t] else ""
            raise InputError(
                f"{self.what} is {shown} at age {self.ages[x]}{year}; it must be {limits}."
            )


def by_sex(table: Any) -> dict[Sex | None, Any]:
    """A table for each sex, from a dict or from columns named for them; else the one table."""
    labels = list(table.keys()) if isinstance(table, Mapping | pd.DataFrame) else []
    sexes = [sex_of(label) for label in labels]
    if not labels or not all(sexes):
        return {None: table}
    if len(set(sexes)) < len(sexes):
        raise InputError("the table has the same sex twice.")
    return dict(
        sorted(
            zip(sexes, (table[label] for label in labels), strict=True),
            key=lambda pair: str(pair[0]),
        )
    )


def rate_table(table: Any, what: str, across: str = "years") -> RateTable:
    """Check a Series by age, or a DataFrame with ages down and years or "durations" across."""
    table = pd.Series(table) if isinstance(table, Mapping) else table
    if not isinstance(table, pd.Series | pd.DataFrame) or table.empty:
        raise InputError(f"{what} must be a Series by age, or a DataFrame of ages by {across}.")
    ages, widths = columns.age_bands(list(table.index), lambda row: f"row {row + 1} of {what}")
    # A select table may list only every fifth age at selection.
    if across == "years" or (np.diff(ages) < 1).any() or (widths > 1).any():
        _check_consecutive(ages, "ages", what)
    if ages[0] > LAST_AGE:
        raise InputError(f"{what} starts at age {ages[0]}, but tables end at {LAST_AGE}.")
    years = np.zeros(1, dtype=np.int64)
    if isinstance(table, pd.DataFrame):
        headings, place = list(table.columns), lambda i: f"column {i + 1} of {what}"
        years = (
            columns.calendar_years(headings, place)
            if across == "years"
            else columns.age_bands(headings, place)[0]
        )
        _check_consecutive(years, across, what)

    def where(cell: int) -> str:
        age, year = ages[cell // years.size], years[cell % years.size]
        return f"age {age}, {year}" if year else f"age {age}"

    values = columns.amounts(table.to_numpy().ravel().tolist(), what, where)
    values = values.reshape(ages.size, years.size).T
    if what == "q" and says_no_rate(widths, values):
        ages, values = ages[:-1], values[:, :-1]
    elif what in ("q", "mu") and np.isinf(widths[-1]) and ages[-1] < LAST_AGE:
        values = np.pad(values, ((0, 0), (0, LAST_AGE - ages[-1])), mode="edge")
        ages = inclusive(ages[0], LAST_AGE)
    return RateTable(what, ages, years, values)


def forces(table: RateTable) -> Floats:
    """Forces of mortality, years by ages, from a table of q, mu, survivors or deaths."""
    values = table.values
    limits = "from 0 to 1, not per cent or per mille" if table.what == "q" else "0 or more"
    table.refuse(~(values >= 0) | ((table.what == "q") & (values > 1)), limits)
    with np.errstate(divide="ignore", invalid="ignore"):
        if table.what in ("q", "mu"):
            return -np.log1p(-values) if table.what == "q" else values
        alive = np.cumsum(values[:, ::-1], axis=1)[:, ::-1] if table.what == "deaths" else values
        table.refuse(np.diff(alive, axis=1, prepend=np.inf) > 0, "no more than at the age before")
        if table.what == "deaths" and table.ages[-1] < LAST_AGE:
            alive = np.pad(alive, ((0, 0), (0, 1)))
        if alive.shape[1] < 2:
            raise InputError(f"{table.what} needs two ages or more.")
        # Survivors say nothing of the rate at their last age, which is left to the closing.
        return np.where(alive[:, 1:] > 0, np.log(alive[:, :-1] / alive[:, 1:]), np.inf)


def says_no_rate(widths: Floats, q: Floats) -> bool:
    """Whether a table ends in an open group with q = 1. All in it die some day, but not at once."""
    return widths.size > 1 and bool(np.isinf(widths[-1]) and (q[..., -1] == 1).any())


def _check_consecutive(axis: Ints, label: str, what: str) -> None:
    if (gaps := np.flatnonzero(np.diff(axis) != 1)).size:
        i = gaps[0]
        raise InputError(
            f"the {label} of {what} must rise by one, but {axis[i]} is followed by {axis[i + 1]}."
        )
