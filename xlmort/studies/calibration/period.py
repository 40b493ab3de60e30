"""The dates between which a scheme's experience is studied."""

import datetime
import re
from dataclasses import dataclass, replace
from numbers import Real

from xlmort.arguments import span, year_set
from xlmort.data.extracts.records import Records
from xlmort.dates import as_date, in_words, year_fraction
from xlmort.errors import InputError
from xlmort.findings import Finding, note
from xlmort.limits import FIRST_YEAR, LAST_YEAR
from xlmort.names import runs

_DAY = datetime.timedelta(1)
# An extract's date may be inferred from its latest event, which can be a little too early.
_MOST_DAYS_CUT = 31
_BETWEEN_DATES = re.compile(r"\s+(?:to|-|\N{EN DASH})\s+")
_HOW = 'such as "2015-2024" or "2015-04-01 to 2025-03-31"'


@dataclass(frozen=True)
class Period:
    """The days from ``first`` to ``last``, both included, less the ``excluded`` calendar years."""

    first: datetime.date
    last: datetime.date
    excluded: tuple[int, ...] = ()

    @property
    def years(self) -> list[int]:
        """The calendar years that are studied, in whole or in part."""
        return [y for y in range(self.first.year, self.last.year + 1) if y not in self.excluded]

    def __str__(self) -> str:
        if (self.first - _DAY).year < self.first.year and (self.last + _DAY).year > self.last.year:
            dates = runs(range(self.first.year, self.last.year + 1))
        else:
            dates = f"{day_in_words(self.first)} to {day_in_words(self.last)}"
        return f"{dates} without {runs(self.excluded)}" if self.excluded else dates


def day_in_words(day: datetime.date) -> str:
    """A date such as '1 January 2030'."""
    return in_words(year_fraction(day))


def study_period(
    years: object, exclude_years: object, records: Records
) -> tuple[Period, list[Finding]]:
    """The period that the user asked for, which must end by the date of the records."""
    period, notes = Period(*_first_and_last(years)), []
    if period.first > period.last:
        raise InputError(f"the study runs backwards, from {period}; put the earlier date first.")
    if period.last > records.date:
        date = day_in_words(records.date)
        if (period.last - records.date).days > _MOST_DAYS_CUT or period.first > records.date:
            raise InputError(
                f"the study runs to {day_in_words(period.last)}, but {records.name} records no "
                f"deaths after its own date, {date}. End the study by then, or read the records "
                "with their right date."
            )
        period = replace(period, last=records.date)
        notes.append(note(f"The study ends on {date}, which is the date of {records.name}."))
    excluded = year_set(exclude_years, "exclude_years")
    if outside := [year for year in excluded if year not in period.years]:
        notes.append(note(f"exclude_years has {runs(outside)}, which the study does not cover."))
    period = replace(period, excluded=tuple(year for year in excluded if year in period.years))
    if not period.years:
        raise InputError("exclude_years leaves out every year of the study.")
    return period, notes


def _first_and_last(years: object) -> tuple[datetime.date, datetime.date]:
    if years is None or (isinstance(years, str) and not years.strip()):
        raise InputError(
            f"give years, the period for which the records hold every death, {_HOW}. It has no "
            "default, since extracts often lack older deaths."
        )
    ends = _BETWEEN_DATES.split(years.strip()) if isinstance(years, str) else years
    if isinstance(ends, list | tuple) and len(ends) == 2 and not all(map(_is_year, ends)):
        return _day(ends[0], 1, 1), _day(ends[1], 12, 31)
    try:
        first, last = span(years, "years")
    except InputError as error:
        raise InputError(f"{error} A study period is years or two dates, {_HOW}.") from None
    return _day(first, 1, 1), _day(last, 12, 31)


def _is_year(end: object) -> bool:
    if isinstance(end, str):
        return end.isdecimal() and len(end) <= 4
    return isinstance(end, Real) and float(end) < 10_000


def _day(end: object, month: int, day: int) -> datetime.date:
    """One end of the period. A year alone stands for the given day of that year."""
    if _is_year(end):
        year = float(str(end))
        if not FIRST_YEAR <= year <= LAST_YEAR or year % 1:
            raise InputError(f"years must be calendar years or dates, {_HOW}, not {end}.")
        return datetime.date(int(year), month, day)
    try:
        date = as_date(end)
    except InputError as error:
        reason = str(error).removesuffix(", or set the option day_first")
        raise InputError(f"years must be {_HOW.removeprefix('such as ')}, but {reason}.") from None
    if not FIRST_YEAR <= date.year <= LAST_YEAR:
        raise InputError(f"years must be from {FIRST_YEAR} to {LAST_YEAR}, not {end}.")
    return date
