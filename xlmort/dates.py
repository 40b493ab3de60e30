"""Dates as people write them, and as fractions of a calendar year."""

import calendar
import datetime
import math
import re
from contextlib import suppress
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xlmort.arrays import Floats
from xlmort.errors import InputError
from xlmort.names import plain
from xlmort.types import Ages

Days = NDArray[np.datetime64]

_DAY_ZERO = datetime.date(1899, 12, 30)
# How each month's name starts, in each of the languages that headings may be in.
_MONTHS = (
    *("jan|ene|gen", "feb|fev", "mar|maer|maa|mrt|mrz", "apr|avr|abr", "ma[yjig]|mei"),
    *("jun|juin|giu", "jul|juil|lug", "aug|aou|ago", "sep|set", "o[ckt]t", "nov", "de[cz]|dic"),
)
_PARTS = re.compile(
    r"(\w+?)(?:st|nd|rd|th|er)?[-/. ]+(\w+?)(?:st|nd|rd|th)?[-/., ]+(\d+)"
    r"(?:,?[t ]\d\d?:\d\d.{0,20})?",
    re.ASCII,
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)
_SAS = re.compile(r"(\d\d?)([a-z]{3})(\d{4})", re.ASCII)
# Zeros in any layout, and the day before a spreadsheet's first, which is how it shows a zero.
_NO_DATE = re.compile(r"[0\s/.:,-]+|(0?0[/.-]0?1[/.-]1900|0?1/0?0/1900|1900-01-00)\b.*", re.ASCII)
# A number below this is a calendar year, and from it a spreadsheet's count of days.
_FIRST_SERIAL = 3000


def as_date(value: Any, day_first: bool | None = None) -> datetime.date:
    """A date, from one, from text or from a spreadsheet's number. The error's text follows a name.

    >>> as_date("31/1/1950"), as_date(18294.0)
    (datetime.date(1950, 1, 31), datetime.date(1950, 1, 31))
    """
    if isinstance(value, str) and _ISO.fullmatch(value):
        with suppress(ValueError):
            return datetime.date.fromisoformat(value)
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[D]").item()
    if isinstance(value, datetime.date):
        return datetime.date(value.year, value.month, value.day)
    if isinstance(value, str) and value.strip().isdecimal():
        if value.strip().startswith("0"):
            raise InputError(
                f"{value} does not say its order or its century; write it as 1950-01-31"
            )
        value = int(value[:20])
    elif isinstance(value, str) and re.fullmatch(r"\s*\d{5}[.,]0+\s*", value, re.ASCII):
        value = int(value.strip()[:5])
    try:
        if isinstance(value, Real) and not isinstance(value, bool):
            return _from_number(float(value))
        if isinstance(value, str) and (match := _parts(value)):
            return _from_parts(match[1], match[2], match[3], day_first)
    except InputError:
        raise
    except (ValueError, OverflowError):
        pass
    raise InputError(f"{value!r} is not a date; write it as 1950-01-31")


def _parts(text: str) -> re.Match[str] | None:
    text = plain(text[:60]).strip()
    return _PARTS.fullmatch(text) or _SAS.fullmatch(text)


def _day_and_month(value: Any) -> tuple[int, int] | None:
    """The first two numbers of a date that has its year last, in their order."""
    match = _parts(value) if isinstance(value, str) and not _ISO.fullmatch(value) else None
    if not match or len(match[1]) > 2 or not (match[1] + match[2]).isdecimal():
        return None
    return int(match[1]), int(match[2])


def day_comes_first(value: Any) -> bool | None:
    """Whether it does in a date such as 31/01/1950; None for any that does not show it so."""
    numbers = _day_and_month(value)
    if not numbers or not 1 <= min(numbers) <= 12 < max(numbers):
        return None
    # A date that does not exist, such as 31/02/1950, shows nothing.
    return numbers[0] > 12 if max(numbers) <= calendar.monthrange(2000, min(numbers))[1] else None


def order_is_open(value: Any) -> bool:
    """Whether it is text such as 03/04/1950, which does not show whether the day comes first."""
    numbers = _day_and_month(value)
    return numbers is not None and max(numbers) <= 12


def means_no_date(value: Any) -> bool:
    """Whether it is a zero, which is what many systems write where there is no date.

    >>> [means_no_date(value) for value in (0, "0000-00-00", "00/01/1900", "2000-01-01")]
    [True, True, True, False]
    """
    if isinstance(value, str):
        return bool(_NO_DATE.fullmatch(value))
    return value == datetime.time() or (isinstance(value, Real) and value == 0)


def _from_number(number: float) -> datetime.date:
    if 100_000 <= number < 10_000_000:
        raise InputError(
            f"{number:.0f} does not say its order or its century; write it as 1950-01-31"
        )
    if number > 10_000_000:
        return datetime.datetime.strptime(str(int(number)), "%Y%m%d").date()
    if not (number >= _FIRST_SERIAL or 366 < number < 1800):
        raise InputError(f"{number:g} is not a whole date; write it as 1950-01-31")
    return _DAY_ZERO + datetime.timedelta(int(number))


def _from_parts(first: str, second: str, third: str, day_first: bool | None) -> datetime.date:
    def month(word: str) -> int:
        if word.isdecimal():
            return int(word)
        return [bool(re.match(start, word)) for start in _MONTHS].index(True) + 1

    text = f"{first}/{second}/{third}"
    if len(first) == 4 and first.isdecimal():
        return datetime.date(int(first), month(second), int(third))
    if len(third) != 4:
        raise InputError(f"{text} does not say its century; write it as 1950-01-31")
    if not (first.isdecimal() and second.isdecimal()):
        day_first = first.isdecimal()
    elif day_first is None:
        if max(int(first), int(second)) <= 12 and int(first) != int(second):
            raise InputError(
                f"{text} could be read two ways; write it as 1950-01-31, or set the option "
                "day_first"
            )
        day_first = int(first) > 12
    day, named = (first, second) if day_first else (second, first)
    return datetime.date(int(third), month(named), int(day))


def year_fraction(date: datetime.date) -> float:
    """The start of that day: 2030.0 for 1 January 2030."""
    start, end = (datetime.date(year, 1, 1) for year in (date.year, date.year + 1))
    return date.year + (date - start) / (end - start)


def date_at(time: float) -> datetime.date:
    """The reverse of year_fraction, to the nearest day."""
    start, end = (datetime.date(math.floor(time) + i, 1, 1) for i in (0, 1))
    return start + datetime.timedelta(round(time % 1 * (end - start).days))


def in_words(time: float) -> str:
    """A time in years as a date in words, such as '1 January 2030'."""
    date = date_at(time)
    months = "January February March April May June July August September October November December"
    return f"{date.day} {months.split()[date.month - 1]} {date.year}"


def calendar_times(values: Any, what: str = "year") -> Floats:
    """Years, which may have fractions, from years or dates."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{what} must be a number or a rectangle of numbers.") from None
    if array.dtype.kind in "iuf" and (np.abs(array) < _FIRST_SERIAL).all():
        return array.astype(np.float64)

    def time(value: Any) -> float:
        if isinstance(value, Real) and not isinstance(value, bool) and float(value) < 20_000:
            return float(value)
        try:
            return year_fraction(as_date(value))
        except (InputError, ValueError) as error:
            raise InputError(f"{what} must be a year or a date, but {error}.") from None

    return np.array(
        [
            time(value)
            for value in (array.ravel().tolist() if array.dtype.kind in "Uiuf" else array.ravel())
        ]
    ).reshape(array.shape)


def birthdays(born: Days, ages: Ages | None) -> Days:
    """The days on which lives reach whole ages. 29 February is followed by 1 March."""
    months = born.astype("datetime64[M]")
    return (months + 12 * np.asarray(ages)).astype("datetime64[D]") + (
        born - months.astype("datetime64[D]")
    )


def exact_ages(born: Days, on: Any) -> Floats:
    """Completed years, and the share of the way from the last birthday to the next."""
    day = np.asarray(on, dtype="datetime64[D]")
    years = (day.astype("datetime64[Y]") - born.astype("datetime64[Y]")).astype(np.int64)
    years -= birthdays(born, years) > day
    last = birthdays(born, years)
    return years + (day - last) / (birthdays(born, years + 1) - last)
