"""Which of the members in a list are still owed a pension, and from when it is paid."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from xlmort.arrays import Flags, Floats
from xlmort.data.intake.member_lists.status_words import IN_PAYMENT, NOT_YET_PAID, Status
from xlmort.data.people import Columns
from xlmort.data.row_faults import Faults
from xlmort.data.statuses import UNKNOWN, Fates, exit_heading
from xlmort.dates import Days
from xlmort.findings import LEFT_OUT, Finding, doubtful, note
from xlmort.names import counted

# Past the first age, a deferred pension with no start age is overdue, and so is paid at once.
# Under the second, it is likelier that an "active" member is in service than that they are paid.
_LATEST_START, EARLIEST_START = 68, 55


def ends(read: Columns, fates: Fates) -> tuple[Flags, Days]:
    """The rows whose liability has ended, and the dates of that where they are known."""
    if len(fates.labels) == 1 and fates.having(UNKNOWN).all() and np.isnat(fates.left).all():
        # A label that everyone has is hardly that of the dead.
        text = f"In {read.name}, everyone is taken to be in force, but {fates.unknown_labels()}."
        read.warnings.append(doubtful(text))
    else:
        read.faults.add(fates.having(UNKNOWN, Status.LEFT), lambda _: fates.unknown_labels())
    unexplained = (
        ~np.isnat(fates.left) & (fates.status <= Status.ACTIVE) & (fates.status != UNKNOWN)
    )
    if unexplained.any():
        heading = exit_heading(read)
        read.faults.add(
            unexplained,
            f"{heading} is given, with no status or cause that says whether a pension is still "
            f"payable. If nothing is payable after that date, set the option columns={heading}: "
            f"liability_ended. If the member only left service, set columns={heading}: ignore. If "
            "the members differ, add a status column",
        )
    transferred = fates.having(Status.ENDED)
    dates = np.fmin(fates.died, fates.ended)
    dates = np.where(transferred & np.isnat(fates.ended), np.fmin(dates, fates.left), dates)
    ended = fates.having(Status.DECEASED, Status.ENDED)
    return ended, np.where(ended & np.isnat(dates), fates.left, dates)


def left_out(read: Columns, fates: Fates, columns: Mapping[str, Any]) -> list[Finding]:
    """Count those whose liability has ended, and ask after what may be owed on their deaths."""
    dead, warnings = fates.having(Status.DECEASED), []
    for rows, words in ((dead, "who died"), (fates.having(Status.ENDED), "with no liability left")):
        if rows.any():
            who = f"{counted(int(rows.sum()), 'member')} {words}"
            read.items[f"members left out, {words}"] = f"{int(rows.sum()):,}"
            dated = ~(np.isnat(fates.died) & np.isnat(fates.left) & np.isnat(fates.ended))
            unless = ", unless that was on or after the valuation date" if dated[rows].any() else ""
            text = f"In {read.name}, {who} ({read.faults.named(rows)})"
            verb = "is" if rows.sum() == 1 else "are"
            warnings.append(note(f"{text} {verb} left out{unless}.", LEFT_OUT))
    widowed = dead & (columns["spouse_share"] > 0)
    widowed[widowed] = ~_spouses_are_listed(widowed, fates, columns)
    if widowed.any():
        warnings.append(
            doubtful(
                f"In {read.name}, no pension is valued for the spouses of "
                f"{counted(int(widowed.sum()), 'member')} who died ({read.faults.named(widowed)}). "
                "Give each surviving spouse a row of their own, with the status dependant, and "
                "then blank the dead member's spouse_share."
            )
        )
    died = np.fmin(fates.died, fates.ended)
    age_at_death = (died - columns["birth_date"]) / np.timedelta64(1, "D") / 365.25
    expired = age_at_death >= columns["start_age"] + columns["guarantee"]
    if (certain := dead & (columns["guarantee"] > 0) & ~expired).any():
        warnings.append(
            doubtful(
                f"In {read.name}, the guarantees of {counted(int(certain.sum()), 'member')} who "
                f"died may not have run out ({read.faults.named(certain)}). Any payments that are "
                "still due under them are not valued."
            )
        )
    return warnings


def _spouses_are_listed(rows: Flags, fates: Fates, columns: Mapping[str, Any]) -> Flags:
    """Whether a dependant has each spouse's date of birth, or else the spouse's age and pension."""
    listed = fates.having(Status.DEPENDANT)
    # Many dependants may be of one whole age, so that alone does not pick one out.
    known = set(zip(columns["age"][listed], columns["pension"][listed].round(), strict=True))
    owed = (columns["pension"][rows] * columns["spouse_share"][rows]).round()
    pairs = zip(columns["spouse_age"][rows], owed, strict=True)
    alike = np.array([pair in known for pair in pairs], dtype=np.bool_)
    return alike | np.isin(columns["spouse_birth_date"][rows], columns["birth_date"][listed])


def starts(read: Columns, status: Any) -> dict[str, Floats]:
    """The column start_age; and the normal retirement ages that may or may not defer a pension."""
    start = read.numbers("start_age", 0, 120)
    if "normal_retirement_age" not in read and read.options.start_age is None:
        return {"start_age": start}
    normal = read.numbers("normal_retirement_age", 0, 120)
    stated = np.nan if read.options.start_age is None else read.options.start_age
    waiting = np.isin(status, NOT_YET_PAID if tells_payment(read, status) else Status.DEFERRED)
    open_to_doubt = ~waiting & ~np.isin(status, IN_PAYMENT) & np.isnan(start)
    start = np.where(waiting & np.isnan(start), np.where(np.isnan(normal), stated, normal), start)
    # Where there is a start_age column, a blank in it says that the pension is paid at once.
    open_to_doubt &= read.by_row("start_age", lambda heading: heading is None)
    doubted = np.where(open_to_doubt & ~(read.numbers("age") >= normal), normal, np.nan)
    if np.isnan(doubted).all():
        return {"start_age": start}
    return {"start_age": start, "normal_retirement_age": doubted}


def tells_payment(read: Columns, status: Any) -> bool:
    """Whether "active" means in service. In a list of only the active and the dead, it may not."""
    stated = any(meant is Status.ACTIVE for _, meant in read.options.statuses)
    return stated or read.options.start_age is not None or _is_split(status)


def _is_split(status: Any) -> bool:
    return bool(np.isin(status, (Status.DEFERRED, Status.PENSIONER)).any())


def check_normal_ages(columns: Mapping[str, Any], age: Floats, faults: Faults) -> None:
    """Add a fault for members under the normal retirement age, who may or may not have retired."""
    if "normal_retirement_age" in columns:
        faults.add(
            age < columns["normal_retirement_age"],
            "the member is under the normal retirement age, and nothing says whether the pension "
            "is in payment. Add a status column of pensioner or deferred. Or, with the option "
            "columns, map that age's heading to start_age if no such pension is in payment, or to "
            "ignore if all are, as in columns=NRA: start_age",
        )


def start_ages(
    columns: Mapping[str, Any], age: Floats, faults: Faults
) -> tuple[Floats, list[Finding]]:
    """The start ages that hold for members of these ages, once their statuses are heeded."""
    check_normal_ages(columns, age, faults)
    start: Floats = columns["start_age"]
    if "status" not in columns:
        return start, []
    status, warnings = columns["status"], []
    in_service = (status == Status.ACTIVE) & np.isnan(start)
    waiting = ((status == Status.DEFERRED) & np.isnan(start)) | (in_service & _is_split(status))
    advice = "give a start_age, or set an option such as start_age=65"
    faults.add(waiting & (age < _LATEST_START), f"the pension is not yet in payment; {advice}")
    if (young := in_service & ~waiting & (age < EARLIEST_START)).any():
        text = f"In {faults.name}, active members under {EARLIEST_START} are paid at once"
        warnings.append(doubtful(f"{text} ({faults.named(young)}). To defer them, {advice}."))
    if (early := np.isin(status, IN_PAYMENT) & (age < start)).any():
        text = f"In {faults.name}, pensions that are in payment are not deferred to their start_age"
        warnings.append(note(f"{text}: {faults.named(early)}."))
    return np.where(early, np.nan, start), warnings
