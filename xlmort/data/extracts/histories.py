"""What has become of each life in an extract: its status, and when it entered, left or died."""

from dataclasses import replace
from typing import Any

import numpy as np

from xlmort.arrays import Flags, Floats, Ints
from xlmort.data import in_force
from xlmort.data.extracts.lives import NO_DATE, ONE_DAY, labels_of, years_between
from xlmort.data.intake.member_lists.status_words import (
    IN_PAYMENT,
    NO_STATUS,
    Status,
    status_before_the_end,
)
from xlmort.data.members import OLDEST
from xlmort.data.people import Columns, label_of
from xlmort.data.statuses import UNKNOWN, Fates, exit_heading, stated_statuses
from xlmort.dates import Days, exact_ages
from xlmort.errors import InputError
from xlmort.findings import doubtful, note

_LIVING = (Status.ACTIVE, Status.DEFERRED, Status.PENSIONER, Status.DEPENDANT)


def read_histories(read: Columns) -> dict[str, Any]:
    """The columns of dates and statuses. The status is IN_FORCE where only a start age can tell."""
    read.require("birth_date")
    born, entry = read.dates("birth_date"), read.dates("entry_date")
    stated = stated_statuses(read)
    fates = _with_leavers_settled(read, Fates.of(read, born))
    read.faults.add(fates.having(UNKNOWN, Status.LEFT), lambda _: fates.unknown_labels())
    if (stated == Status.DECEASED).any():
        # Where nobody is labelled as dead, the column holds each life's last status instead.
        read.faults.add(
            np.isin(stated, (Status.IN_FORCE, *_LIVING))
            & ~np.isnat(fates.died)
            & ~read.given("exit_cause"),
            "the status says that the member is alive, but there is a date of death",
        )
    exited, died = _exits_and_deaths(read, fates)
    status = np.where(fates.status == NO_STATUS, Status.IN_FORCE, fates.status)
    status = np.where(np.isnat(exited), status, Status.ENDED)
    status = np.where(np.isnat(died), status, Status.DECEASED)
    read.faults.add(entry < born, "entry_date is before birth_date")
    for name, days in (("exit_date", exited), ("death_date", died)):
        read.faults.add(days < born, f"{name} is before birth_date")
        read.faults.add((days >= born) & (days < entry), f"{name} is before entry_date")
    return {
        "status": status,
        "last_status": _last_statuses(read, stated),
        "birth_date": born,
        "entry_date": entry,
        "exit_date": exited,
        "death_date": died,
    }


def _with_leavers_settled(read: Columns, fates: Fates) -> Fates:
    """The fates, with "leavers" as exited if they have dates and deferred members are labelled."""
    leavers = fates.having(Status.LEFT) & ~np.isnat(fates.left)
    if not leavers.any() or not fates.having(Status.DEFERRED).any():
        return fates
    labels = [label for label in fates.labels if read.options.status(label) is Status.LEFT]
    read.warnings.append(
        doubtful(
            f"In {read.name}, those who are labelled {' or '.join(map(repr, labels))} are taken to "
            f"have no pension, as others are labelled deferred ({read.faults.named(leavers)}). "
            f"Confirm that with the option statuses={labels[0]}: exited, or set it to deferred."
        )
    )
    status = np.where(leavers, Status.ENDED, fates.status)
    unknown = [
        label for label in fates.labels if label not in labels or (status == Status.LEFT).any()
    ]
    return replace(fates, status=status, labels=tuple(unknown))


def _exits_and_deaths(read: Columns, fates: Fates) -> tuple[Days, Days]:
    """When each liability ended other than by death, and when by death. No life has both."""
    dead, ended = fates.having(Status.DECEASED), fates.having(Status.ENDED)
    left = np.where(np.isnat(fates.ended), fates.left, fates.ended)
    followed = fates.having(Status.DEFERRED, *IN_PAYMENT) & ~np.isnat(left)
    headed = "leaving_date" in read and "exit_date" not in read
    # If it is a date of leaving service, most deferred members have one.
    usual = followed.sum() > max(fates.having(Status.DEFERRED).sum() / 2, 0.05 * read.size)
    of_service = headed or bool(usual)
    undated = dead & np.isnat(fates.died)
    # A date of leaving service is a date of death only if the cause of leaving says so.
    usable = np.isnat(fates.left) | read.given("exit_cause") | (not of_service)
    died = np.where(undated & usable, left, fates.died)
    read.faults.add(dead & np.isnat(died), "the member has died, but death_date is blank")
    read.faults.add(
        ended & np.isnat(left) & np.isnat(died), "the member has left, but exit_date is blank"
    )
    read.faults.add(
        fates.having(Status.ACTIVE) & ~np.isnat(left),
        "the status is active, but there is a date of exit and no cause of it. If nothing is "
        "payable after that date, map its heading to liability_ended with the option columns",
    )
    if followed.any():
        text = (
            f"In {read.name}, {exit_heading(read)!r} is taken as the end of service, and not of "
            f"membership, for those whose status owes a pension ({read.faults.named(followed)})."
        )
        advice = "Few have such a date. If they have no pension, give them the status exited."
        read.warnings.append(note(text) if of_service else doubtful(f"{text} {advice}"))
    unexplained = fates.having(NO_STATUS, Status.IN_FORCE) & ~np.isnat(left)
    if unexplained.any():
        _ask_about_exits(read, unexplained, fates.having(Status.IN_FORCE) | of_service)
    leaving = ended | unexplained | ~np.isnat(fates.ended) | (dead & (not of_service))
    # Many systems give the last day alive as the day of exit.
    exited = np.where(leaving & ~(died <= left + ONE_DAY), left, NO_DATE)
    if (later := ~np.isnat(exited) & ~np.isnat(died)).any():
        text = f"In {read.name}, deaths after the exit_date are not counted"
        warn = doubtful if (later & dead).sum() > 0.02 * dead.sum() else note
        read.warnings.append(
            warn(
                f"{text} ({read.faults.named(later)}). If that date is only the end of service, "
                "map its heading to leaving_date with the option columns."
            )
        )
    return exited, np.where(later, NO_DATE, died)


def _ask_about_exits(read: Columns, unexplained: Flags, perhaps_owed: Flags) -> None:
    """Refuse or query the dates of exit that come with no status or cause."""
    heading = exit_heading(read)
    advice = (
        f"If nothing is due after that date, set the option columns={heading}: liability_ended. "
        f"If the member only left service, set columns={heading}: ignore. If the members differ, "
        "add a status column"
    )
    read.faults.add(
        unexplained & perhaps_owed,
        f"{heading} is given, but nothing says whether a pension is still payable. {advice}",
    )
    text = f"In {read.name}, those with a date under {heading!r} are taken to have no pension"
    read.warnings.append(doubtful(f"{text} ({read.faults.named(unexplained)}). {advice}."))


def _last_statuses(read: Columns, stated: Ints) -> Ints:
    """The status that each life had while it was in force, where the extract gives it."""

    def living(cell: Any) -> int:
        meant = read.options.status(label := label_of(cell))
        if meant is None:
            raise InputError(f"{label!r} is not known; say what it means with the option statuses")
        return meant if meant in _LIVING else status_before_the_end(label)

    in_label = read.each("status", lambda cell: status_before_the_end(label_of(cell)), -1, np.int64)
    last = np.where(np.isin(stated, _LIVING), stated, in_label)
    given = read.each("last_status", living, NO_STATUS, np.int64)
    return np.where(given == NO_STATUS, last, given)


def settle_statuses(read: Columns, columns: dict[str, Any], date: np.datetime64) -> dict[str, Any]:
    """The statuses and start ages at the extract's date, once it is known whose pension is paid."""
    status, born = columns["status"], columns["birth_date"]
    ended = np.fmin(columns["exit_date"], columns["death_date"])
    rough_age = years_between(born, np.fmin(ended, date))
    read.faults.add(born > date, f"birth_date is after the extract's date, {date}")
    read.faults.add(rough_age > OLDEST, f"this life would be over {OLDEST}")
    gone = status >= Status.DECEASED
    before = np.where(gone, columns["last_status"], status)
    starts = in_force.starts(read, before)
    start: Floats = starts["start_age"]
    normal = starts.get("normal_retirement_age", np.full(read.size, np.nan))
    age = rough_age.copy()
    near = (np.abs(age - np.fmin(start, normal)) < 0.02) & ~gone
    age[near] = exact_ages(born[near], date + ONE_DAY)
    in_force.check_normal_ages(starts, np.where(gone, np.nan, age), read.faults)
    start = np.where(gone & np.isnan(start), normal, start)

    # In a list of only the active and the dead, "active" may mean no more than alive.
    unclear = (
        (status == Status.ACTIVE) & np.isnan(start) & (not in_force.tells_payment(read, before))
    )
    if (open_status := unclear | (status == Status.IN_FORCE)).any():
        implied = np.where(age < start, Status.DEFERRED, Status.PENSIONER)
        status = np.where(open_status, implied, status)
        counts = dict(
            zip(*np.unique(labels_of(status[open_status]), return_counts=True), strict=True)
        )
        listed = " and ".join(f"{count:,} as {label}" for label, count in counts.items())
        text = (
            f"In {read.name}, no status says whose pension is in payment. Those under a start_age "
            f"are taken as deferred and the others as pensioners, which counts {listed}."
        )
        young = open_status & np.isnan(start) & (age < in_force.EARLIEST_START)
        if young.any() and "start_age" not in read:
            text += f" Some are under {in_force.EARLIEST_START} ({read.faults.named(young)})."
            read.warnings.append(doubtful(f"{text} Add a status column or a start_age column."))
        else:
            read.warnings.append(note(text))
    last = np.where(gone, columns["last_status"], status)
    paid = np.isin(last, IN_PAYMENT) | ((last == NO_STATUS) & (age >= start + 1))
    return {"status": status, "last_status": last, "start_age": np.where(paid, np.nan, start)}
