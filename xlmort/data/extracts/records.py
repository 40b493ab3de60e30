"""The records of a scheme's members, past and present."""

import datetime
import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from xlmort.arrays import Flags, Ints
from xlmort.data.extracts import audit_tables
from xlmort.data.extracts.lives import DATES, STATUS_LABELS, Lives, labels_of
from xlmort.data.extracts.mapping import listed_heading
from xlmort.data.extracts.reconciliation import RECONCILIATION, Reconciliation
from xlmort.data.intake.member_lists.status_words import NO_STATUS, Status
from xlmort.data.members import COLUMNS, Members
from xlmort.dates import birthdays
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful
from xlmort.report import Report
from xlmort.strata import SEXES
from xlmort.tables import TableMakers, Tabular, summary_table

# The tables that hold ids, dates of birth or single pensions, and so are kept out of reports.
PERSONAL_TABLES = ("records", "queries", "largest_pensions", "discrepancies")
# The years by which a man is taken to be older than his wife, in a plain list of members.
_AGE_GAP = 3
_WHOLE_NUMBERS = ("sex", "spouse_sex", "status", "last_status", "group")
_ALWAYS_LISTED = ("id", "status", "sex", "birth_date", "entry_date", "exit_date", "death_date")


@dataclass(frozen=True, eq=False, repr=False)
class Records(Lives, Tabular):
    """An administrator's extract, as ``read_records`` gives it.

    It has a row for each life, including those who have died or left, and so gives both the
    experience and the members in force. Lives describes its data. ``earlier`` is the extract with
    which it was reconciled, if there is one.
    """

    earlier: Lives | None = field(default=None, kw_only=True)

    def subset(self, kept: Flags | Ints) -> Self:
        """Some of the lives, which are no longer reconciled with an earlier extract.

        kept: True or False for each life, or the positions of those to keep.
        """
        return replace(super().subset(kept), earlier=None)

    def reconciled_with(self, earlier: "Records") -> "Records":
        """These records, with the tables and the warnings of a reconciliation.

        earlier: An earlier extract of the same scheme.
        """
        kept = [warning for warning in self.warnings if warning.code != RECONCILIATION]
        warnings = (*kept, *self.reconcile(earlier).warnings)
        return replace(self, earlier=replace(earlier, earlier=None), warnings=warnings)

    def reconcile(self, earlier: "Records") -> Report:
        """The movements in membership since an earlier extract, and the lives that disagree.

        earlier: An earlier extract of the same scheme.
        """
        if not isinstance(earlier, Records):
            raise InputError("earlier must be records, as read_records gives them.")
        pair = Reconciliation.of(earlier, self)
        movements, discrepancies = pair.movements(), pair.discrepancies()
        headlines = dict(zip(movements["movement"], movements["all"].tolist(), strict=True))
        return Report(
            "reconciliation of members",
            headlines | {"discrepancies": len(discrepancies)},
            {"reconciliation": movements, "discrepancies": discrepancies},
            tuple(pair.warnings()),
        )

    def members(self, time: float | None = None) -> Members:
        """A plain list of members, in which each has one pension and rating factors play no part.

        time: The time in years at which they are in force. By default, any time up to the extract.
        """
        columns = {name: self.columns.get(name, np.full(len(self), np.nan)) for name in COLUMNS}
        warnings = list(self.warnings)
        unknown = np.isnat(columns["spouse_birth_date"]) & np.isnan(columns["spouse_age"])
        if (assumed := unknown & (columns["spouse_share"] > 0)).any():
            gaps = np.where(columns["sex"] == 1, _AGE_GAP, -_AGE_GAP)
            born = birthdays(columns["birth_date"], gaps)
            columns["spouse_birth_date"] = np.where(assumed, born, columns["spouse_birth_date"])
            warnings.append(
                doubtful(
                    "In a plain list of members, everyone with a spouse_share is married, and the "
                    f"woman is {_AGE_GAP} years the younger where no age is given. To choose these "
                    "terms, value the records themselves."
                )
            )
        if self.tranches:
            text = "In a plain list of members, the tranches are added up and have no increases"
            warnings.append(doubtful(f"{text} of their own. Value the records to give them some."))
        columns["status"] = self.columns["last_status"]
        rows, ended = np.asarray(self.rows), self.ended()
        gone = ~np.isnat(ended)
        extra = {"liability_ended": ended, "row": rows, "status": self.columns["status"]}
        former = {name: column[gone] for name, column in (columns | extra).items()}
        members = Members(
            {name: column[~gone] for name, column in columns.items()},
            rows[~gone],
            self.groups,
            self.name,
            tuple(warnings),
            self.reading,
            former if gone.any() else {},
        )
        return members if time is None else members.at(time)

    def to_frame(self) -> pd.DataFrame:
        """A row per life under the standard headings, without any empty optional columns."""
        gone = self.having(Status.DECEASED, Status.ENDED)
        columns = dict(self.columns)
        columns["status"] = self.status_labels()
        columns["last_status"] = labels_of(np.where(gone, columns["last_status"], NO_STATUS))
        for name, labels in (("sex", SEXES), ("spouse_sex", SEXES), ("group", self.groups)):
            columns[name] = np.array([*labels, ""], dtype=object)[columns[name]]
        columns |= {name: _date_texts(columns[name]) for name in DATES}
        if self.tranches:
            del columns["pension"]
        columns |= {f"pension_{name}": amounts for name, amounts in self.tranches.items()}
        columns |= {f"escalation_{name}": rises for name, rises in self.escalations.items()}
        columns = {name: columns[name] for name in _ALWAYS_LISTED} | columns | dict(self.factors)
        listed = {}
        for name, column in columns.items():
            cells: Any = (
                np.where(column == "", None, column) if column.dtype.kind == "O" else column
            )
            if name in _ALWAYS_LISTED or not pd.isna(cells).all():
                listed[name] = pd.Series(cells, dtype=cells.dtype)
        return pd.DataFrame(listed)

    def listing(self) -> pd.DataFrame:
        """A table that reads back as these records with no options."""
        frame = self.to_frame().rename(
            columns={name: listed_heading(name) for name in self.factors}
        )
        frame = frame.assign(extract_date=self.date.isoformat())
        return frame.assign(dead_amounts="revalued") if self.in_one_money else frame

    def fingerprint(self) -> str:
        """A SHA-256 hash of the date and the lives in any order, to twelve digits."""
        frame = self.to_frame()
        order = np.argsort(self.columns["id"].astype(str), kind="stable")
        digest = hashlib.sha256(self.date.isoformat().encode())
        for name in sorted(frame.columns):
            codes, cells = pd.factorize(frame[name].to_numpy()[order])
            texts = [f"{c + 0.0:.12g}" if isinstance(c, float) else c for c in cells.tolist()]
            lines = np.array([*texts, ""], dtype=object)[codes]
            digest.update("\n".join([name, *lines, ""]).encode())
        return digest.hexdigest()

    def to_plain(self) -> dict[str, Any]:
        """The records as data that JSON can hold, without their warnings or an earlier extract."""
        plain: dict[str, Any] = {
            part: {name: _plain_list(array) for name, array in getattr(self, part).items()}
            for part in ("columns", "tranches", "factors", "escalations")
        }
        return plain | {
            "rows": [row if isinstance(row, int) else str(row) for row in self.rows.tolist()],
            "date": self.date.isoformat(),
            "groups": list(self.groups),
            "in_one_money": self.in_one_money,
            "name": self.name,
            "reading": [list(item) for item in self.reading],
        }

    @classmethod
    def from_plain(cls, plain: Mapping[str, Any], warnings: Iterable[Finding] = ()) -> "Records":
        """The records that ``to_plain`` described.

        plain: What ``to_plain`` gave.
        warnings: The warnings that were stored beside it.
        """
        try:
            parts = {
                part: {name: _array(cells) for name, cells in plain[part].items()}
                for part in ("tranches", "factors", "escalations")
            }
            kinds = dict.fromkeys(DATES, "datetime64[D]") | dict.fromkeys(_WHOLE_NUMBERS, "int64")
            parts["columns"] = {
                name: np.array(cells, dtype=kinds[name]) if name in kinds else _array(cells)
                for name, cells in plain["columns"].items()
            }
            numbered = all(isinstance(row, int) for row in plain["rows"])
            rows = np.array(plain["rows"], dtype=np.int64 if numbered else object)
            if any(array.shape != rows.shape for part in parts.values() for array in part.values()):
                raise ValueError("the columns differ in length")
            return cls(
                parts["columns"],
                rows,
                datetime.date.fromisoformat(plain["date"]),
                parts["tranches"],
                parts["factors"],
                parts["escalations"],
                tuple(plain["groups"]),
                bool(plain["in_one_money"]),
                str(plain["name"]),
                tuple(warnings),
                tuple((item, text) for item, text in plain["reading"]),
            )
        except (KeyError, TypeError, ValueError, AttributeError):
            raise InputError("the stored member records are damaged.") from None

    def _table_makers(self) -> TableMakers:
        makers = {
            "summary": self._summary,
            "records": self.to_frame,
            "statuses": lambda: audit_tables.statuses(self),
            "audit": lambda: audit_tables.checks(self),
            "queries": lambda: audit_tables.queries(self),
            "largest_pensions": lambda: audit_tables.largest_pensions(self),
            "deaths_by_month": lambda: audit_tables.deaths_by_month(self),
            "deaths_by_year": lambda: audit_tables.deaths_by_year(self),
            "factors": lambda: audit_tables.factor_levels(self),
        }
        if (earlier := self.earlier) is not None:
            makers["reconciliation"] = lambda: Reconciliation.of(earlier, self).movements()
            makers["discrepancies"] = lambda: Reconciliation.of(earlier, self).discrepancies()
        return makers

    def _summary(self) -> pd.DataFrame:
        in_force = self.in_force_flags()
        items: dict[str, object] = {"source": self.name, "date": self.date.isoformat()}
        items |= {"lives": len(self), "in force": int(in_force.sum())}
        items |= {label: int(self.having(status).sum()) for status, label in STATUS_LABELS.items()}
        items["yearly pensions in force"] = float(self.columns["pension"][in_force].sum())
        items["tranches"] = ", ".join(self.tranches) or "none"
        items["possible rating factors"] = ", ".join(["pension", *self.factors])
        return summary_table(items | dict(self.reading), self.warnings)

    def __repr__(self) -> str:
        return f"<Records: {len(self):,} lives in {self.name}, at {self.date}>"


def _date_texts(days: Any) -> Any:
    """Dates as text, with "" for none. Each distinct day is written once."""
    codes, distinct = pd.factorize(days.view(np.int64))
    texts = np.datetime_as_string(distinct.view(days.dtype))
    return np.where(texts == "NaT", "", texts).astype(object)[codes]


def _plain_list(array: Any) -> list[Any]:
    if array.dtype.kind == "M":
        array = _date_texts(array)
    elif array.dtype.kind == "f":
        array = np.where(np.isnan(array), None, array)
    return list(array.tolist())


def _array(cells: list[Any]) -> Any:
    return np.array(cells, dtype=object if cells and isinstance(cells[0], str) else np.float64)
