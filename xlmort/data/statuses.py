"""What has become of each life in a list: its status, and when it died or left."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from xlmort.arrays import Flags, Ints
from xlmort.data.intake.account import examples
from xlmort.data.intake.member_lists.status_words import NO_STATUS, STATUS_NAMES, Status
from xlmort.data.intake.member_lists.tables import NEGATIVE, POSITIVE
from xlmort.data.people import Columns, label_of
from xlmort.dates import Days
from xlmort.errors import InputError
from xlmort.names import key

COLUMNS = (
    *("status", "exit_cause", "deceased", "alive"),
    *("death_date", "exit_date", "leaving_date", "liability_ended"),
)
UNKNOWN = -2
_YES = POSITIVE | {"x"}
# Systems that must have a date give one long ago or far ahead for what has not happened.
_PLACEHOLDERS = np.array(["1753-01-01", "1899-12-30", "1899-12-31", "1900-01-01"], "datetime64[D]")
_EARLIEST, _LATEST = np.datetime64("1600-01-01"), np.datetime64("2099-01-01")


@dataclass(frozen=True, eq=False)
class Fates:
    """Each row's Status (or NO_STATUS, or UNKNOWN for a label that is not known) and its dates.

    ``left`` is a date of exit or of leaving, and ``ended`` one on which the liability is known to
    have ended. ``labels`` holds the labels that leave the matter open.
    """

    status: Ints
    died: Days
    left: Days
    ended: Days
    labels: tuple[str, ...]

    @classmethod
    def of(cls, read: Columns, born: Days | None = None) -> "Fates":
        """Read every column that gives a status, a death or an exit.

        ``born`` tells old dates from placeholders.
        """
        died, exited, leaving, ended = (
            _event_dates(read, name, born)
            for name in ("death_date", "exit_date", "leaving_date", "liability_ended")
        )
        unknown: dict[str, None] = {}
        status, cause = (_statuses(read, name, unknown) for name in ("status", "exit_cause"))
        status = np.where(status == NO_STATUS, _from_captions(read), status)
        # A cause of exit is the later news. One that says only "left" adds nothing to a status.
        vague = (cause == Status.LEFT) | (cause == UNKNOWN)
        # A status such as "no liability" leaves it to the cause to say who died.
        final = (status == Status.DECEASED) | (status == Status.ENDED) & (cause != Status.DECEASED)
        clear = (status > Status.ACTIVE) & (status != Status.LEFT)
        status = np.where((cause == NO_STATUS) | final | (vague & clear), status, cause)
        status = np.where(np.isnat(ended) | (status == Status.DECEASED), status, Status.ENDED)
        dead = ~np.isnat(died) | _flags(read, "deceased", True) | _flags(read, "alive", False)
        status = np.where(dead & (status != Status.ENDED), Status.DECEASED, status)
        return cls(status, died, np.where(np.isnat(exited), leaving, exited), ended, tuple(unknown))

    def having(self, *statuses: int) -> Flags:
        """The rows with any of these statuses."""
        return np.isin(self.status, statuses)

    def unknown_labels(self) -> str:
        """Words for a message, with the option that says what the labels mean."""
        meanings = ", ".join(STATUS_NAMES)
        stated = ", ".join(f"{label}: ..." for label in self.labels[:6])
        return (
            f"the status or cause {examples(map(repr, self.labels), 6)} does not say whether a "
            f"pension is still payable; set the option statuses={stated} with one of {meanings}"
        )


def stated_statuses(read: Columns) -> Ints:
    """The statuses in the status column or in titles, before any date or cause is heeded."""
    status = _statuses(read, "status", {})
    return np.where(status == NO_STATUS, _from_captions(read), status)


def speaks_of_fates(read: Columns) -> bool:
    """Whether any column or title gives a status, a death or an exit."""
    captioned = any(table.captions is not None for table in read.tables)
    return captioned or any(name in read for name in COLUMNS)


def exit_heading(read: Columns) -> str:
    """The user's own heading for the dates of exit or of leaving."""
    return read.heading("exit_date" if "exit_date" in read else "leaving_date")


def _event_dates(read: Columns, name: str, born: Days | None) -> Days:
    days = read.dates(name)
    if name not in read:
        return days
    placeholder = np.isin(days, _PLACEHOLDERS)
    if born is not None:
        placeholder &= ~(born < days)
    return np.where(
        placeholder | (days < _EARLIEST) | (days >= _LATEST), np.datetime64("NaT"), days
    )


def _statuses(read: Columns, name: str, unknown: dict[str, None]) -> Ints:
    def status(cell: Any) -> int:
        meant = read.options.status(label := label_of(cell))
        if meant is None or meant is Status.LEFT:
            unknown[label] = None
        return UNKNOWN if meant is None else int(meant)

    return read.each(name, status, NO_STATUS, np.int64)


def _from_captions(read: Columns) -> Ints:
    """The statuses that titles and the names of sheets give."""
    by_table = []
    for table in read.tables:
        status = np.full(len(table), NO_STATUS)
        for caption in () if table.captions is None else set(table.captions) - {None}:
            meant = read.options.status(caption)
            if meant is None or (meant is Status.LEFT and "exit_cause" not in table):
                if read.options.notes is None and "entry_date" not in table:
                    raise InputError(
                        f"{table.where} has the title {caption!r}, which does not say whether a "
                        f"pension is still payable. Set the option statuses={caption}: deferred "
                        f"if it is, or statuses={caption}: ended if it is not."
                    )
            elif meant is not Status.PENSIONER or "start_age" not in table:
                # "Pensioners" is often a loose name for a list that has some deferred pensions.
                status[table.captions == caption] = meant
                read.items[f"status under {caption!r}"] = meant.label
        by_table.append(status)
    return np.concatenate(by_table)


def _flags(read: Columns, name: str, wanted: bool) -> Flags:
    """Where a column of yes and no says that a member has died."""

    def has_died(cell: Any) -> bool:
        label = label_of(cell)
        if (meant := read.options.status(label)) is not None and meant <= Status.DECEASED:
            return meant is Status.DECEASED
        if key(label) not in _YES | NEGATIVE:
            raise InputError(f"is {label!r}; write yes or no")
        return (key(label) in _YES) == wanted

    return read.each(name, has_died, False, np.bool_)
