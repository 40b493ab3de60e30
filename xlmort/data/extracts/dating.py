"""The date of an extract: as it is given, as the extract states it, or as its events suggest."""

import datetime
import re
from collections.abc import Mapping
from contextlib import suppress
from numbers import Real
from typing import Any

import numpy as np

from xlmort.data.extracts.lives import ONE_DAY
from xlmort.data.people import Columns
from xlmort.dates import Days, as_date, calendar_times, date_at, order_is_open
from xlmort.errors import InputError
from xlmort.findings import doubtful, note
from xlmort.limits import FIRST_YEAR, LAST_YEAR
from xlmort.names import plain
from xlmort.types import Time

# The code of the warning that the extract's date was inferred.
DATE_INFERRED = "extract-date-inferred"
_AS_AT = re.compile(
    r"\b(?:as at|as of|at|effective date|extract date|pr|per|peildatum|stichtag)\W+"
    r"(\d{4}-\d\d-\d\d|\d\d?\w{0,2}[-/. ]+\w{1,9}[-/. ]+\d{4}|[a-z]{3,9} \d\d?,? \d{4})"
)
_EVENTS = ("entry_date", "exit_date", "death_date")


def given_date(date: Time) -> datetime.date:
    """The day at whose end an extract stands. A year, such as 2025, means its first moment."""
    time = float(calendar_times(date, "date"))
    if not FIRST_YEAR <= time <= LAST_YEAR:
        raise InputError(f"date must be the extract's date, such as 2024-12-31, not {date!r}.")
    is_a_year = isinstance(date, Real) and date == time
    return date_at(time) - datetime.timedelta(int(is_a_year))


def extract_date(read: Columns, columns: Mapping[str, Any], date: Time | None) -> datetime.date:
    """The extract's date. The reading says where it came from, and so does a note if in doubt."""
    today = np.datetime64("today")
    stated: datetime.date | None
    if date is not None:
        if order_is_open(date):
            # A date such as 05/04/2025 is written as the extract's own dates are.
            with suppress(InputError):
                date = as_date(date, read.day_first)
        stated, source = given_date(date), "as given"
    else:
        stated, source = _stated_date(read) or (None, "")
    latest_possible = max(today, np.datetime64(stated, "D")) if stated else today
    for name in _EVENTS:
        read.faults.add(columns[name] > latest_possible + ONE_DAY, f"{name} is in the future")
    if stated is None:
        events = np.concatenate([columns[name] for name in _EVENTS])
        stated, source = _inferred_date(read, np.unique(events[events <= today + ONE_DAY]))
    read.items["date of the extract"] = source
    return stated


def _stated_date(read: Columns) -> tuple[datetime.date, str] | None:
    """The date in a column of the extract, or else in its titles."""
    days = read.dates("extract_date")
    if (distinct := np.unique(days[~np.isnat(days)])).size > 1:
        raise InputError(
            f"{read.name} has rows of several extracts, dated from {distinct[0]} to "
            f"{distinct[-1]}. Keep those of one date, or give the date."
        )
    if distinct.size:
        return distinct[0].item(), f"from the column {read.heading('extract_date')}"
    titled = set()
    for line in (line for table in read.tables for line in table.lines):
        for text in _AS_AT.findall(plain(line)):
            with suppress(InputError):
                titled.add(as_date(text, read.day_first))
    if len(titled) != 1:
        return None
    date = titled.pop()
    read.warnings.append(note(f"The date of {read.name} is taken from its title: {date}."))
    return date, "from its title"


def _inferred_date(read: Columns, events: Days) -> tuple[datetime.date, str]:
    """The end of the month of the latest of some sorted events, or of its year if they are few."""
    if not events.size:
        raise InputError(
            f"{read.name} has no dates of entry, exit or death to show when it was drawn up. Give "
            "its date, as in date=2024-12-31."
        )
    recent = events[-21:]
    usual_gap = (recent[-2] - recent[0]) / (recent.size - 2) if recent.size > 2 else 365 * ONE_DAY
    date = (events[-1].astype("datetime64[M]") + 1).astype("datetime64[D]") - ONE_DAY
    year_end = (events[-1].astype("datetime64[Y]") + 1).astype("datetime64[D]") - ONE_DAY
    if year_end - events[-1] <= 4 * usual_gap and year_end < np.datetime64("today"):
        date = year_end
    text = (
        f"The date of {read.name} is taken to be {date}, as its latest entry, exit or death is on "
        f"{events[-1]}. If that is wrong, give the date."
    )
    gaps = np.diff(recent[-6:])
    stray = recent.size > 20 and gaps.max() > max(120 * ONE_DAY, 10 * np.median(np.diff(recent)))
    if stray and usual_gap < 60 * ONE_DAY:
        last_usual = recent[-6:][gaps.argmax()]
        text += f" Very few are after {last_usual}, so the later ones may be mistakes."
        read.warnings.append(doubtful(text, DATE_INFERRED))
    else:
        read.warnings.append(note(text, DATE_INFERRED))
    return date.item(), "inferred from its latest entry, exit or death"
