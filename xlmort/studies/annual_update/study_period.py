"""The period over which a scheme's own deaths are studied, as a setting that can roll forward."""

import datetime
import re
from typing import Any

import numpy as np

from xlmort.arguments import span
from xlmort.dates import as_date, birthdays
from xlmort.errors import InputError

_LAST_YEARS = re.compile(r"(?:the )?last ([1-9]\d?) years?")
_DAY = datetime.timedelta(1)


def checked_period(value: Any, label: str) -> str:
    """A study period in standard form: calendar years, two dates, or a number of recent years.

    >>> checked_period("2015-24", "Study period"), checked_period("Last 8 Years", "Study period")
    ('2015-2024', 'last 8 years')
    """
    text = " ".join(str(value).lower().split())
    if recent := _LAST_YEARS.fullmatch(text):
        return f"last {recent[1]} years"
    try:
        if isinstance(value, str) and " to " in text and not re.fullmatch(r"\d+ to \d+", text):
            first, last = map(as_date, text.split(" to ", 1))
        else:
            years = span(value, label)
            first, last = datetime.date(years[0], 1, 1), datetime.date(years[1], 12, 31)
    except (InputError, ValueError):
        raise InputError(
            f"{label} is {value!r}. Write it as 2015-2024, as 2015-04-01 to 2025-03-31, or as "
            "last 10 years."
        ) from None
    if first > last:
        raise InputError(f"{label} ends on {last}, before it starts on {first}.")
    return _as_text(first, last)


def period_until(period: str, extract_date: datetime.date) -> str:
    """The period as years or dates. One such as "last 10 years" ends on the extract's date.

    >>> period_until("last 3 years", datetime.date(2025, 3, 31))
    '2022-04-01 to 2025-03-31'
    """
    if recent := _LAST_YEARS.fullmatch(period):
        return _as_text(years_later(extract_date + _DAY, -int(recent[1])), extract_date)
    return period


def period_later(period: str, years: int) -> str:
    """The same period some whole years later.

    >>> period_later("2015-2024", 1), period_later("2016-03-01 to 2023-02-28", 1)
    ('2016-2025', '2017-03-01 to 2024-02-29')
    """
    if _LAST_YEARS.fullmatch(period):
        return period
    first, last = period_dates(period)
    return _as_text(years_later(first, years), years_later(last + _DAY, years) - _DAY)


def period_dates(period: str) -> tuple[datetime.date, datetime.date]:
    """The first and last days of a period that is given as years or dates."""
    if " to " in period:
        first, last = map(datetime.date.fromisoformat, period.split(" to "))
        return first, last
    years = span(period, "the study period")
    return datetime.date(years[0], 1, 1), datetime.date(years[1], 12, 31)


def years_later(date: datetime.date, years: int) -> datetime.date:
    """The same day some whole years later. 29 February is followed by 1 March."""
    return as_date(birthdays(np.array(date, dtype="datetime64[D]"), years).item())


def _as_text(first: datetime.date, last: datetime.date) -> str:
    if (first.month, first.day, last.month, last.day) == (1, 1, 12, 31):
        return f"{first.year}-{last.year}"
    return f"{first} to {last}"
