"""The checked data of an extract, with a row per life, and selections from them."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from xlmort.arrays import Flags, Floats, Ints
from xlmort.data.intake.member_lists.status_words import NO_STATUS, Status
from xlmort.data.row_faults import Faults
from xlmort.dates import Days, date_at, exact_ages, year_fraction
from xlmort.findings import Finding, grade_warnings
from xlmort.names import choose

# The labels of the statuses that a life in an extract can have.
STATUS_LABELS = {
    Status.ACTIVE: "active",
    Status.DEFERRED: "deferred",
    Status.PENSIONER: "pensioner",
    Status.DEPENDANT: "dependant",
    Status.DECEASED: "deceased",
    Status.ENDED: "exited",
}
DATES = ("birth_date", "entry_date", "exit_date", "death_date", "spouse_birth_date")
NO_DATE = np.datetime64("NaT", "D")
ONE_DAY = np.timedelta64(1, "D")


@dataclass(frozen=True, eq=False, repr=False)
class Lives:
    """The data of Records, which adds the tables and the conversions.

    ``columns`` holds an array for each standard column, coded as for Members: sexes are 0 for
    female and 1 for male, statuses are numbers of Status, groups are places in ``groups``, and what
    is not given is NaN, NaT or -1. ``exit_date`` is only for a liability that ended other than by
    death. ``rows`` gives each life's first row in the source.

    ``tranches`` holds the yearly amounts that add up to ``columns["pension"]``, and is empty if the
    pension is not split. ``escalations`` holds each tranche's yearly rises, if the extract gives
    them by tranche. ``factors`` holds the other columns, as numbers or as text.

    The extract is at the end of the day ``date``. ``in_one_money`` says that the amounts of those
    who have died or left are known to be in that date's money.
    """

    columns: Mapping[str, Any]
    rows: Any
    date: datetime.date
    tranches: Mapping[str, Floats] = field(default_factory=dict)
    factors: Mapping[str, Any] = field(default_factory=dict)
    escalations: Mapping[str, Floats] = field(default_factory=dict)
    groups: tuple[str, ...] = ()
    in_one_money: bool = False
    name: str = "the extract"
    warnings: tuple[Finding, ...] = ()
    reading: tuple[tuple[str, str], ...] = ()

    def __post_init__(self) -> None:
        grade_warnings(self)
        for arrays in (self.columns, self.tranches, self.factors, self.escalations):
            for array in arrays.values():
                array.setflags(write=False)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def time(self) -> float:
        """The end of the extract's date in years, such as 2025.0 for 31 December 2024."""
        return year_fraction(self.date + datetime.timedelta(1))

    def having(self, *statuses: Status) -> Flags:
        """True for each life that has one of some statuses.

        statuses: Members of Status, where ENDED stands for exited.
        """
        return np.isin(self.columns["status"], statuses)

    def status_labels(self) -> NDArray[np.object_]:
        """Each life's status in words, from "active" to "exited"."""
        return labels_of(self.columns["status"])

    def ended(self) -> Days:
        """The day on which each life died or left, or NaT."""
        days: Days = np.fmin(self.columns["death_date"], self.columns["exit_date"])
        return days

    def observed(self) -> tuple[Days, Days, Flags]:
        """When each life came under observation, when that ended, and whether it did so by death.

        A life with no entry date is observed from birth. Nobody is observed past the extract.
        """
        last = np.datetime64(self.date, "D")
        start = np.fmax(self.columns["entry_date"], self.columns["birth_date"])
        end = np.fmin(self.ended(), last + ONE_DAY)
        return np.minimum(start, end), end, self.columns["death_date"] <= last

    def ages_at(self, time: float) -> Floats:
        """The exact age that each life has, or would have had, at a time.

        time: The time in years, such as 2025.0 for 1 January 2025.
        """
        days, places = np.unique(self.columns["birth_date"], return_inverse=True)
        return exact_ages(days, date_at(time))[places]

    def in_force_flags(self, time: float | None = None) -> Flags:
        """True for each life that has entered by the start of a day, and has not died or left.

        time: The time in years, such as 2025.0 for 1 January 2025. By default, the extract's.
        """
        day = np.datetime64(date_at(self.time if time is None else time), "D")
        later = np.fmax(self.columns["entry_date"], self.columns["birth_date"]) > day
        flags: Flags = ~later & ~(self.ended() < day)
        return flags

    def in_force(self, time: float | None = None) -> Self:
        """The lives in force at a time, including any who have since died or left.

        Those have the status that they had before, or else that which their start age implies.

        time: The time in years, such as 2025.0 for 1 January 2025. By default, the extract's.
        """
        lives = self.subset(self.in_force_flags(time))
        if not lives.having(Status.DECEASED, Status.ENDED).any():
            return lives
        waiting = lives.ages_at(self.time if time is None else time) < lives.columns["start_age"]
        implied = np.where(waiting, Status.DEFERRED, Status.PENSIONER)
        known = lives.columns["last_status"]
        status = np.where(known == NO_STATUS, implied, known)
        living = {"status": status, "last_status": status}
        living |= dict.fromkeys(("exit_date", "death_date"), np.full(len(lives), NO_DATE))
        return replace(lives, columns={**lives.columns, **living})

    def subset(self, kept: Flags | Ints) -> Self:
        """Some of the lives.

        kept: True or False for each life, or the positions of those to keep.
        """

        def selected(arrays: Mapping[str, Any]) -> dict[str, Any]:
            return {name: array[kept] for name, array in arrays.items()}

        return replace(
            self,
            columns=selected(self.columns),
            rows=np.asarray(self.rows)[kept],
            tranches=selected(self.tranches),
            factors=selected(self.factors),
            escalations=selected(self.escalations),
        )

    def factor(self, name: str) -> NDArray[Any]:
        """A possible rating factor, as numbers with NaN for a blank or as text with "" for one.

        name: One of the other columns, "pension", "group", "status" or a tranche's column.
        """
        standard: dict[str, NDArray[Any]] = {"pension": self.columns["pension"]}
        standard |= {f"pension_{tranche}": amounts for tranche, amounts in self.tranches.items()}
        if self.groups:
            standard["group"] = np.array([*self.groups, ""], dtype=object)[self.columns["group"]]
        available = {**standard, "status": self.status_labels(), **self.factors}
        return available[choose(name, available, "rating factor")]

    def rows_named(self, marked: Flags) -> str:
        """The first few rows of some lives and a count of the rest, for a message.

        marked: True for each of those lives.
        """
        return Faults(self.name, self.rows).named(marked)


def labels_of(statuses: Ints) -> NDArray[np.object_]:
    """Statuses in words, with "" for none."""
    labels = np.array([*(STATUS_LABELS.get(status, "") for status in Status), ""], dtype=object)
    return labels[statuses]


def years_between(start: Any, end: Any) -> Floats:
    """The time from some days to others in years of average length, or NaN without both."""
    years: Floats = (end - start) / ONE_DAY / 365.25
    return years
