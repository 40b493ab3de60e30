"""Deaths and exposures from a record of each life."""

from dataclasses import dataclass, field, replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from xlmort.arguments import span
from xlmort.arrays import Flags, Floats, inclusive
from xlmort.data import statuses
from xlmort.data.experience import Experience
from xlmort.data.extracts.records import Records
from xlmort.data.intake.member_lists.options import ListOptions, RecordOptions
from xlmort.data.intake.member_lists.status_words import Status
from xlmort.data.intake.rosters import Roster
from xlmort.data.members import OLDEST
from xlmort.data.pensions import ZEROED_AT_DEATH, are_zeroed_at_death, pensions
from xlmort.data.people import Columns
from xlmort.dates import Days, birthdays
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, note, unusable
from xlmort.limits import FIRST_YEAR, LAST_YEAR
from xlmort.names import runs
from xlmort.strata import SEXES, Stratum
from xlmort.types import TableOrPath, Years

__all__ = ["ZEROED_AT_DEATH", "RecordedExperience", "exposures"]

_COLUMNS = (
    *("id", "sex", "birth_date", "entry_date", "pension", "frequency", "group"),
    *statuses.COLUMNS,
)


@dataclass(frozen=True, eq=False, repr=False)
class RecordedExperience(Experience):
    """An Experience of lives that also holds the same weighted by pensions and their squares."""

    amounts: Experience = field(kw_only=True)
    squares: Experience = field(kw_only=True)


def exposures(
    records: Records | TableOrPath, years: Years, **options: Unpack[RecordOptions]
) -> Experience:
    """Deaths and central exposures by age last birthday and calendar year, from member records.

    records: A table with the columns id, sex, birth_date and entry_date, and exit_date, death_date,
        pension and group where there are any. In Python, a DataFrame, a CSV file or a workbook.
        Records that have been read already serve too.
    years: The calendar years for which the records are complete, such as "2015-2024".
    options: What the table leaves open, such as "day_first=yes; columns=Died on: death_date".
    """
    first, last = span(years, "years")
    if not FIRST_YEAR <= first <= last <= LAST_YEAR:
        raise InputError(f"years must be calendar years, not {first}-{last}.")
    if isinstance(records, Records):
        if options:
            raise InputError("these records have been read already, so no option applies to them.")
        read = _columns_of(records, last)
    else:
        read = Columns(records, _COLUMNS, ListOptions.of(options, valuing=False))
    for name in ("sex", "birth_date", "entry_date", *(["group"] if "group" in read else [])):
        read.require(name)
    read.ids()
    sex, (group, groups), pension = read.sexes("sex"), read.labels("group"), _pensions(read)
    born, entry = read.dates("birth_date"), read.dates("entry_date")
    left, died = _exits_and_deaths(read, born)
    read.faults.add(entry < born, "entry_date is before birth_date")
    read.faults.add(left < entry, "exit_date is before entry_date")
    read.faults.add(died < entry, "death_date is before entry_date")
    # Many systems give the last day alive as the day of exit.
    left = np.where(died == left + 1, died, left)
    end = np.fmin(np.fmin(left, died), np.datetime64(f"{last + 1}-01-01"))
    read.faults.add(end > birthdays(born, OLDEST), f"this life would be over {OLDEST}")
    read.faults.refuse()

    codes, stratum = np.unique(
        sex * max(len(groups), 1) + np.maximum(group, 0), return_inverse=True
    )
    totals = np.zeros((2, 3, codes.size, last - first + 1, OLDEST + 2))
    weights = np.ones_like(pension), pension, pension**2
    for t, year in enumerate(range(first, last + 1)):
        for kind, ages, amounts in year_of_experience(year, born, entry, end, died):
            for power, weight in enumerate(weights):
                cells = stratum * (OLDEST + 2) + np.clip(ages, 0, OLDEST + 1)
                totals[kind, power, :, t] += np.bincount(
                    cells, amounts * weight, totals[0, 0, :, 0].size
                ).reshape(codes.size, -1)
    if not (seen := np.flatnonzero(totals[1, 0].any(axis=(0, 1)))).size:
        raise InputError(f"nobody in {read.name} was observed in {runs(range(first, last + 1))}.")

    ages, width = inclusive(seen[0], seen[-1]), max(len(groups), 1)
    strata = tuple(
        Stratum(SEXES[code // width], groups[code % width] if groups else None) for code in codes
    )
    if (gone := died > left).any():
        text = f"Deaths after the exit_date are not counted: {read.faults.named(gone)}."
        read.warnings.append(note(text))

    dying = (died == end) & (died >= np.datetime64(f"{first}-01-01"))
    zeroed = _zeroed_at_death(read, pension, ~np.isnat(died), dying)

    def weighted(power: int) -> Experience:
        deaths, exposure = totals[:, power][..., ages]
        return Experience(
            strata,
            inclusive(first, last),
            ages,
            np.ones(ages.size),
            deaths,
            exposure,
            read.name,
            (*zeroed, *read.findings()) if power else read.findings(),
            reading=read.reading(),
        )

    if "pension" not in read:
        return weighted(0)
    return RecordedExperience(**vars(weighted(0)), amounts=weighted(1), squares=weighted(2))


def _columns_of(records: Records, last: int) -> Columns:
    """The columns of an extract that has been read, with nobody observed after its date."""
    if last > records.date.year:
        raise InputError(
            f"years runs to {last}, but the date of {records.name} is {records.date}. End the "
            "years earlier, or give read_records the extract's date."
        )
    start, end, died = records.observed()
    frame = pd.DataFrame(
        {
            "id": np.arange(len(records)),
            "sex": pd.Categorical.from_codes(records.columns["sex"], pd.Index(SEXES)),
            "birth_date": records.columns["birth_date"],
            "entry_date": start,
            "exit_date": np.where(died, np.datetime64("NaT"), end),
            "death_date": np.where(died, end, np.datetime64("NaT")),
            "pension": records.columns["pension"],
        },
        index=records.rows,
    )
    if records.groups:
        frame["group"] = records.factor("group")
    options = ListOptions()
    roster = replace(Roster.of(frame, _COLUMNS, options), name=records.name)
    warnings = tuple(warning for warning in records.warnings if warning.code != ZEROED_AT_DEATH)
    return Columns(replace(roster, warnings=warnings), _COLUMNS, options)


def _pensions(read: Columns) -> Floats:
    """The weights by amounts, which are all 1 if there are no pensions."""
    usual = np.any(read.by_row("pension", lambda heading: bool(heading and heading.usual)))
    if "pension" in read and not usual and not read.given("pension").all():
        # The lives can still be counted without a column that nobody asked to have used.
        read.drop("pension")
    if "pension" not in read:
        return np.ones(read.size)
    read.require("pension")
    return np.nan_to_num(pensions(read))


def _zeroed_at_death(
    read: Columns, pension: Floats, dead: Flags, dying: Flags
) -> tuple[Finding, ...]:
    """A warning if pensions of zero are clearly commoner among the dead than among the living."""
    zero = pension == 0
    if not are_zeroed_at_death(zero, dead, dying):
        return ()
    count, deaths = int((zero & dying).sum()), int(dying.sum())
    text = (
        f"In {read.name}, {count:,} of the {deaths:,} members who died have a pension of zero "
        f"({read.faults.named(zero & dying)}), so mortality by amounts would be too low. Give each "
        f"the pension that they had at death, or set the option columns={read.heading('pension')}: "
        "ignore to count lives alone."
    )
    return (unusable(text, ZEROED_AT_DEATH),)


def _exits_and_deaths(read: Columns, born: Days) -> tuple[Days, Days]:
    """When each life left the investigation and when it died, by its dates and its status."""
    fates = statuses.Fates.of(read, born)
    dead, left = fates.having(Status.DECEASED), np.fmin(fates.left, fates.ended)
    if "death_date" not in read and not dead.any():
        read.need("death_date")
    died = np.where(dead & np.isnat(fates.died), left, fates.died)
    read.faults.add(dead & np.isnat(died), "the member has died, but death_date is blank")
    gone = ~np.isnat(left) | ~np.isnat(died)
    read.faults.add(
        fates.having(Status.ENDED) & ~gone, "the member has left, but exit_date is blank"
    )
    if (undated := fates.having(statuses.UNKNOWN, Status.LEFT) & ~gone).any():
        read.warnings.append(
            doubtful(
                f"In {read.name}, those with no date of exit or death are counted as alive "
                f"({read.faults.named(undated)}), but {fates.unknown_labels()}."
            )
        )
    if "exit_date" not in read and "leaving_date" in read:
        # Those who left service may still be members whose deaths are recorded.
        followed = fates.having(Status.DEFERRED, Status.PENSIONER) | (died > left + 1)
        heading = read.heading("leaving_date")
        read.faults.add(
            followed & ~np.isnat(fates.left),
            f"{heading} may be the date of leaving service, as the member was still followed "
            f"after it. If deaths are recorded after it, set the option columns={heading}: ignore, "
            f"and give an exit_date for those who left altogether; if not, set columns={heading}: "
            "exit_date",
        )
    read.check_unused(gone, gone, valuing=False)
    return left, died


def year_of_experience(
    year: int, born: Days, entry: Days, end: Days, died: Days
) -> list[tuple[int, Any, Any]]:
    """Each life's deaths (kind 0) and exposure (kind 1), with the age that they count at."""
    opens, closes = (np.datetime64(f"{y}-01-01") for y in (year, year + 1))
    # The calendar is slow, so each distinct date of birth goes through it once.
    places, distinct = pd.factorize(born.view(np.int64))
    births = distinct.view(born.dtype)
    ages = year - 1970 - births.astype("datetime64[Y]").astype(np.int64)
    turning, birthday = ages[places], birthdays(births, ages)[places]
    start, stop = np.maximum(entry, opens), np.minimum(end, closes)
    before = np.maximum((np.minimum(stop, birthday) - start) / (closes - opens), 0.0)
    after = np.maximum((stop - np.maximum(start, birthday)) / (closes - opens), 0.0)
    dying = ((died == end) & (died >= opens) & (died < closes)).astype(np.float64)
    age_at_death = turning - (died < birthday)
    # Half the day of death is lived, so no death is without exposure.
    half_day = dying * (np.timedelta64(12, "h") / (closes - opens))
    return [
        (0, age_at_death, dying),
        (1, age_at_death, half_day),
        (1, turning - 1, before),
        (1, turning, after),
    ]
