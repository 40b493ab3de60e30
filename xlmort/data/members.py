"""A pension fund's members."""

import csv
import hashlib
import io
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Unpack

import numpy as np
import pandas as pd

from xlmort.arrays import Flags, Floats, Ints
from xlmort.data import benefit_terms, in_force, pensions, statuses
from xlmort.data.intake.member_lists.options import ListOptions, MemberOptions
from xlmort.data.intake.member_lists.status_words import NO_STATUS, Status
from xlmort.data.intake.member_lists.totals import like_totals
from xlmort.data.people import Columns
from xlmort.data.row_faults import Faults
from xlmort.dates import date_at, exact_ages, in_words
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, grade_warnings, note
from xlmort.names import NAMELESS, counted
from xlmort.strata import SEXES
from xlmort.tables import TableMakers, Tabular, summary_table
from xlmort.types import MemberList, RecordsLike

COLUMNS = (
    *("id", "sex", "birth_date", "age", "pension", "start_age", "escalation", "guarantee"),
    *("spouse_share", "spouse_birth_date", "spouse_age", "spouse_sex", "group", "mortality_factor"),
)
_KNOWN = (*COLUMNS, *statuses.COLUMNS, "frequency", "normal_retirement_age", "spouse_pension")
OLDEST = 125


@dataclass(frozen=True, eq=False, repr=False)
class Members(Tabular):
    """A list of members, as ``read_members`` gives it.

    ``columns`` holds a checked array for each of COLUMNS, and ``rows`` each member's row in the
    source.

    Sexes are 0 for female and 1 for male, and groups are places in ``groups``. What is not given
    is NaN, NaT or -1. Where the source gives them, ``columns`` may also have ``status`` and
    ``normal_retirement_age``. ``reading`` says how the source was read.

    Those whose liability has ended are not members. If its date is known, ``former`` holds their
    columns, with ``liability_ended`` and ``row``, for a valuation that is dated before it.
    """

    columns: Mapping[str, Any]
    rows: Any
    groups: tuple[str, ...] = ()
    name: str = "the members"
    warnings: tuple[Finding, ...] = ()
    reading: tuple[tuple[str, str], ...] = ()
    former: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        grade_warnings(self)

    def __len__(self) -> int:
        return len(self.rows)

    def at(self, time: float) -> "Members":
        """The members in force on a valuation date, including any who have since died or left.

        time: The valuation date in years, such as 2025.0 for 1 January 2025.
        """
        if not self.former or not time:
            return self
        ended, day = self.former["liability_ended"], np.datetime64(date_at(time))
        if not (alive := ended >= day).any():
            return replace(self, former={})
        faults = Faults(self.name, self.former["row"])
        faults.add(
            alive & ~(self.former["pension"] > 0),
            f"the member was still in force on {in_words(time)}, but the row has no pension or is "
            "faulty. Complete it, or use a list that was drawn up on that date",
        )
        faults.refuse()
        text = (
            f"In {self.name}, those who died or left on or after {in_words(time)} are valued: "
            f"{counted(int(alive.sum()), 'member')} ({faults.named(alive)})."
        )
        warning = note(text)
        if ended.max() - day > np.timedelta64(366, "D"):
            warning = doubtful(
                f"{text} The list runs to {ended.max()}, so check that its pensions are those of "
                "the valuation date, and that nobody in it joined later."
            )
        columns = {
            name: np.concatenate([column, self.former[name][alive]])
            for name, column in self.columns.items()
        }
        if "status" in columns:
            # Nothing says what their status was before it ended.
            columns["status"][len(self) :] = NO_STATUS
        rows = np.concatenate([np.asarray(self.rows), self.former["row"][alive]])
        warnings = (*self.warnings, warning)
        return replace(self, columns=columns, rows=rows, warnings=warnings, former={})

    def ages_at(self, time: float, faults: Faults) -> tuple[Floats, Floats]:
        """The exact ages of the members and of their spouses, on a valuation date.

        time: The valuation date in years, such as 2025.0 for 1 January 2025.
        faults: The collection to which any impossible dates of birth are added.
        """
        ages = []
        for whose in ("", "spouse_"):
            born, age = self.columns[f"{whose}birth_date"], np.array(self.columns[f"{whose}age"])
            if (dated := ~np.isnat(born)).any():
                age[dated] = _ages(born[dated], time)
                late = f"{whose}birth_date is after the valuation date, {in_words(time)}"
                faults.add((born <= np.datetime64("today")) & (age < 0), late)
                faults.add(dated & (age > OLDEST), f"{whose}birth_date is over {OLDEST} years ago")
            ages.append(age)
        return ages[0], ages[1]

    def aged(self, time: float, years: float) -> "Members":
        """The members as they are expected to be some years after a valuation, if none dies.

        time: The valuation date in years, such as 2025.0 for 1 January 2025.
        years: How many years later.
        """
        members = self.at(time)
        faults = Faults(members.name, members.rows)
        age, _ = members.ages_at(time, faults)
        start, _ = in_force.start_ages(members.columns, age, faults)
        columns = {**members.columns, "start_age": start}
        older = {name: columns[name] + years for name in ("age", "spouse_age")}
        # From one 31 December to the next is a year, give or take a leap day.
        rises = np.floor(np.maximum(years - np.fmax(columns["start_age"] - age, 0) + 0.01, 0))
        older["pension"] = columns["pension"] * (1 + np.nan_to_num(columns["escalation"])) ** rises
        left = np.maximum(columns["guarantee"] - years, 0)
        older["guarantee"] = np.where(np.isnan(columns["start_age"]), left, columns["guarantee"])
        return replace(members, columns=columns | older)

    def subset(self, kept: Flags | Ints) -> "Members":
        """Some of the members, without any former members.

        kept: True or False for each member, or the positions of those to keep.
        """
        return replace(
            self,
            columns={k: v[kept] for k, v in self.columns.items()},
            rows=np.asarray(self.rows)[kept],
            former={},
        )

    def to_frame(self) -> pd.DataFrame:
        """A row per member, without the columns that nobody has. Dates are text."""
        return self._frame({name: self.columns[name] for name in COLUMNS}).dropna(axis=1, how="all")

    def listing(self) -> pd.DataFrame:
        """A table that reads back as these members with no options, with any former members.

        It has all of COLUMNS, and then any others that are needed.
        """
        frame = self._frame(self.columns)
        if not self.former:
            return frame
        former = self._frame({name: c for name, c in self.former.items() if name != "row"})
        return pd.concat([frame.astype(object), former.astype(object)], ignore_index=True)

    def _frame(self, coded_columns: Mapping[str, Any]) -> pd.DataFrame:
        columns = dict(coded_columns)
        coded = {"sex": SEXES, "spouse_sex": SEXES, "group": self.groups}
        for name, labels in (coded | {"status": tuple(status.label for status in Status)}).items():
            if name in columns:
                columns[name] = np.array([*labels, None], dtype=object)[columns[name]]
        for name, column in coded_columns.items():
            if column.dtype.kind == "M":
                columns[name] = np.where(np.isnat(column), None, np.datetime_as_string(column))
        return pd.DataFrame(columns)

    def fingerprint(self) -> str:
        """A SHA-256 hash of the members in any order, to the twelve digits that a sheet keeps."""
        return self._fingerprint

    @cached_property
    def _fingerprint(self) -> str:
        frames = [self.to_frame()]
        if self.former:
            frames.append(self._frame({n: self.former[n] for n in (*COLUMNS, "liability_ended")}))
        text = "".join(map(_as_csv, frames))
        return hashlib.sha256("\n".join(sorted(text.split("\n"))).encode()).hexdigest()

    def _table_makers(self) -> TableMakers:
        return {"summary": self._summary, "members": self.to_frame}

    def _summary(self) -> pd.DataFrame:
        items = {"source": self.name, "members": len(self), "men": int(self.columns["sex"].sum())}
        items["with a spouse's pension"] = int((self.columns["spouse_share"] > 0).sum())
        items["yearly pensions"] = float(self.columns["pension"].sum())
        return summary_table(items | dict(self.reading), self.warnings)

    def __repr__(self) -> str:
        return f"<Members: {len(self):,} in {self.name}>"


def _as_csv(frame: pd.DataFrame) -> str:
    """What ``to_csv`` gives with twelve digits, several times as fast."""
    columns = []
    for _, column in frame.items():
        codes, distinct = pd.factorize(column)
        values = distinct.tolist()
        texts = [f"{value:.12g}" for value in values] if column.dtype.kind == "f" else values
        cells = np.array([*texts, ""], dtype=object)[codes]
        if column.dtype.kind == "f":
            # Zero and minus zero are one value, but are written differently.
            zeros = np.flatnonzero(column.to_numpy() == 0)
            cells[zeros] = np.where(np.signbit(column.to_numpy()[zeros]), "-0", "0")
        columns.append(cells.tolist())
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([frame.columns, *zip(*columns, strict=True)])
    return text.getvalue()


def _ages(born: Any, time: float) -> Floats:
    """Exact ages at a time. They are computed once for each distinct day of birth."""
    days = born.view(np.int64)
    first, last = days.min(), days.max()
    if last - first > days.size:
        return exact_ages(born, date_at(time))
    return exact_ages(np.arange(first, last + 1).view(born.dtype), date_at(time))[days - first]


def read_members(members: MemberList, **options: Unpack[MemberOptions]) -> Members:
    """Read and check a list of members, reporting every faulty row at once.

    members: A table with the columns id, sex, birth_date or age, and pension; the manual lists the
        others. In Python, a DataFrame, a CSV file or a workbook.
    options: What the table leaves open, such as "pension_per=month; columns=Amount: pension".
    """
    checked, faults = checked_members(members, **options)
    in_force.check_normal_ages(checked.columns, checked.columns["age"], faults)
    faults.refuse()
    return checked


def checked_members(
    source: MemberList, spouses_assumed: bool = False, /, **options: Unpack[MemberOptions]
) -> tuple[Members, Faults]:
    """The members as far as they can be read, and their faults, to which a valuation may add.

    With ``spouses_assumed``, the valuation gives an age to any spouse who has none.
    """
    if isinstance(source, RecordsLike):
        if options:
            raise InputError("these records have been read already, so no option applies to them.")
        source = source.members()
    if isinstance(source, Members):
        return source, Faults(source.name, source.rows)
    read = Columns(source, _KNOWN, ListOptions.of(options, valuing=True))
    for names in (["sex"], ["birth_date", "age"], ["pension"], ["id"]):
        read.need(*names)
    name = Members.name if read.name in NAMELESS else read.name
    if not statuses.speaks_of_fates(read):
        nobody = np.zeros(read.size, dtype=np.bool_)
        columns, groups = _checked_columns(read, np.int64(NO_STATUS), nobody, spouses_assumed)
        read.check_unused(nobody, nobody, valuing=True)
        members = Members(columns, read.rows, groups, name, read.findings(), read.reading())
        return members, read.faults

    fates = statuses.Fates.of(read)
    ended, end_dates = in_force.ends(read, fates)
    if ended.all():
        raise InputError(f"everyone in {read.name} has died or left, so there is nobody to value.")
    spoilt = read.faults.excuse(ended)
    columns, groups = _checked_columns(read, fates.status, ended, spouses_assumed)
    read.check_unused(ended, fates.status > Status.ACTIVE, valuing=True)
    read.warnings += in_force.left_out(read, fates, columns)
    known = (fates.status > Status.IN_FORCE) & (fates.status != Status.LEFT)
    if (known & (~ended | ~np.isnat(end_dates))).any():
        columns["status"] = np.where(known, fates.status, NO_STATUS)
    rows, former = np.asarray(read.rows), {}
    if (dated := ended & ~np.isnat(end_dates)).any():
        # A faulty row of theirs matters only if they turn out to be in force.
        sound = np.where(spoilt, np.nan, columns["pension"])
        extra = {"pension": sound, "liability_ended": end_dates, "row": rows}
        former = {name: column[dated] for name, column in (columns | extra).items()}
    columns = {name: column[~ended] for name, column in columns.items()}
    members = Members(columns, rows[~ended], groups, name, read.findings(), read.reading(), former)
    return members, read.faults.about(members.rows)


def _checked_columns(
    read: Columns, status: Any, ended: Flags, spouses_assumed: bool
) -> tuple[dict[str, Any], tuple[str, ...]]:
    """Every row's columns, and the labels of the groups."""
    for names in (["sex"], ["birth_date", "age"], ["pension"]):
        read.require(*names)
    (group, groups), pension = read.labels("group"), pensions.pensions(read)
    starts = in_force.starts(read, status)
    columns: dict[str, Any] = {
        "id": read.ids(),
        "sex": read.sexes("sex"),
        "birth_date": read.dates("birth_date"),
        "age": read.numbers("age", 0, OLDEST),
        "pension": pension,
        "start_age": starts["start_age"],
        "escalation": benefit_terms.escalations(read),
        "guarantee": benefit_terms.guarantees(read),
        "spouse_share": benefit_terms.spouse_shares(read, pension),
        "spouse_birth_date": read.dates("spouse_birth_date"),
        "spouse_age": read.numbers("spouse_age", 0, OLDEST),
        "spouse_sex": read.sexes("spouse_sex"),
        "group": group,
        "mortality_factor": benefit_terms.proportions(read, "mortality_factor", 0.1, 10),
    } | starts
    for whose in ("", "spouse_"):
        both = ~np.isnat(columns[f"{whose}birth_date"]) & ~np.isnan(columns[f"{whose}age"])
        if both.any():
            advice = f"the option columns={read.heading(f'{whose}age')}: ignore keeps the dates"
            read.faults.add(both, f"give {whose}birth_date or {whose}age, not both; {advice}")
        unborn = columns[f"{whose}birth_date"] > np.datetime64("today")
        read.faults.add(unborn, f"{whose}birth_date is in the future")
    known = read.given("spouse_birth_date") | read.given("spouse_age")
    read.faults.add(
        (columns["spouse_share"] > 0) & ~known & (not spouses_assumed),
        "a spouse_share needs a spouse_birth_date or a spouse_age; add a column of one of them, "
        "even if it is only an assumption",
    )
    if (totals := like_totals(columns["id"], columns["sex"], pension) & ~ended).any():
        read.warnings.append(
            doubtful(
                f"In {read.name}, the largest pension may be a total, but is valued as a member's: "
                f"the id {columns['id'][totals][0]} ({read.faults.named(totals)}). If it is a "
                "total, delete its row."
            )
        )
    if (unshared := known & ~ended & np.isnan(columns["spouse_share"])).any():
        read.warnings.append(
            doubtful(
                f"In {read.name}, spouses with a blank spouse_share get no pension: "
                f"{int(unshared.sum()):,} of them."
            )
        )
    if (unstarted := (columns["guarantee"] > 0) & ~ended & np.isnan(columns["start_age"])).any():
        read.warnings.append(
            doubtful(
                f"In {read.name}, a guarantee with no start_age runs in full from the valuation "
                f"date: {read.faults.named(unstarted)}."
            )
        )
    return columns, groups
