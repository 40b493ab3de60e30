"""The columns of a list with a row per person, read as ids, sexes, dates and numbers."""

import datetime
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from xlmort.arrays import Flags, Floats, Ints
from xlmort.data.columns import is_blank
from xlmort.data.intake.account import examples
from xlmort.data.intake.keys import sex_reader
from xlmort.data.intake.member_lists.headings import Heading
from xlmort.data.intake.member_lists.money import mark_of_money, split_currency
from xlmort.data.intake.member_lists.notes import check_lines
from xlmort.data.intake.member_lists.options import ListOptions
from xlmort.data.intake.member_lists.tables import Table, is_nothing
from xlmort.data.intake.member_lists.unused import check_unused
from xlmort.data.intake.rosters import Roster
from xlmort.data.intake.spelling import Spelling, shown_by
from xlmort.data.row_faults import Faults
from xlmort.dates import Days, as_date, day_comes_first, means_no_date, order_is_open
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful
from xlmort.strata import SEXES

_AMOUNTS = ("pension", "spouse_pension")
_NUMBERS = (
    *("age", "pension", "start_age", "escalation", "guarantee", "spouse_share", "spouse_age"),
    *("mortality_factor", "spouse_pension"),
)
_ISO_DATES = re.compile(r"(?:[12]\d{3}-\d\d-\d\d)*", re.ASCII)
# Lines of amounts such as 1234.50 and £1,234.50, as most systems write them.
_PLAIN_AMOUNTS = re.compile(r"(?:£?(?:[1-9]\d{0,2}(?:,\d{3})+|\d{1,15})\.\d\d\n)++", re.ASCII)
_FRACTION = re.compile(r"\s*([1-9])\s*/\s*([1-9])\s*")
# Cells are sorted into kinds of fault by their messages, without the cells' own text.
_CELL_TEXT = re.compile(r"'.*'|\S*\d\S*")


class Columns:
    """A roster's columns under their standard names. Each reading adds its faults to ``faults``.

    ``items`` gathers what goes into the result's ``reading``.
    """

    def __init__(self, source: Any, known: Sequence[str], options: ListOptions) -> None:
        roster = source if isinstance(source, Roster) else Roster.of(source, known, options)
        self.options, self.name, self.rows = options, roster.name, roster.rows
        self.use(roster)
        self.faults, self.size = Faults(roster.name, self.rows), len(self.rows)
        if not self.size:
            raise InputError(f"{roster.name} has no rows.")
        self.warnings: list[Finding] = list(roster.warnings)
        self.items: dict[str, str] = {}
        self._distinct: dict[str, tuple[Ints, list[Any]]] = {}
        self._plain: dict[str, Floats | None] = {}
        self._currencies: set[str] = set()
        self._order: bool | None = None

    def use(self, roster: Roster) -> None:
        """Take the columns from a roster, which may be the same rows with more columns in use."""
        self.roster, self.tables, self._columns = roster, roster.tables, _joined(roster.tables)

    def __contains__(self, name: str) -> bool:
        return name in self._columns

    def is_numeric(self, name: str) -> bool:
        """Whether a column that is there holds numbers, as against text or a mixture."""
        return self._columns[name].dtype.kind in "iuf"

    def heading(self, name: str) -> str:
        """The user's own heading for a column that is there."""
        return next(heading.text for table in self.tables if (heading := table.heading(name)))

    def parts(self, name: str) -> list[str]:
        """The names of all the columns with one meaning, which are to be added up."""
        return [part for part in self._columns if part.partition("+")[0] == name]

    def by_row(self, name: str, value: Callable[[Heading | None], Any]) -> Any:
        """What each row's table says in a heading; one value if all the tables agree."""
        values = [value(_headings(table).get(name)) for table in self.tables]
        if len(set(values)) == 1:
            return values[0]
        return np.repeat(values, [len(table) for table in self.tables])

    def drop(self, name: str) -> None:
        """Leave a column out after all."""
        account = self.roster.account.leaving("column", self.heading(name))
        self.roster = replace(self.roster, account=account)
        del self._columns[name]

    def reading(self, meaning: Callable[[str], str] = str) -> tuple[tuple[str, str], ...]:
        """How the source was read, and what was left out. ``meaning`` words a column's name."""
        items = {}
        if len(self.tables) > 1:
            items["tables read"] = "; ".join(f"{t.where}: {len(t):,} rows" for t in self.tables)
        used = (heading for table in self.tables for heading in table.used.values())
        meanings = ((h.text, meaning(h.name)) for h in used if h.name in self)
        pairs = (name if text == name else f"{text} as {name}" for text, name in meanings)
        items["columns used"] = ", ".join(dict.fromkeys(pairs))
        return (*items.items(), *self.items.items(), *self.roster.account.reading())

    def findings(self) -> tuple[Finding, ...]:
        """The warnings so far, and a note of what was left out."""
        return (*dict.fromkeys(self.warnings), *self.roster.account.warnings())

    def check_unused(self, explained: Flags, left: Flags, valuing: bool) -> None:
        """Refuse the source, or warn, if what is not used suggests a status, a sex or a unit."""
        stops = np.cumsum([len(table) for table in self.tables])
        for table, stop in zip(self.tables, stops, strict=True):
            rows = slice(stop - len(table), stop)
            self.warnings += check_unused(table, explained[rows], left[rows], valuing)
            if self.options.notes is None:
                self.warnings += check_lines(table, self.roster.notes, valuing)

    def need(self, *names: str) -> None:
        """Refuse a table that has none of these columns."""
        for table in self.tables:
            if not any(name in table for name in names):
                raise InputError(_missing(table, names))

    def each(self, name: str, convert: Callable[[Any], Any], blank: Any, kind: Any) -> Any:
        """A column converted cell by cell, with each distinct cell converted once.

        ``convert`` raises an InputError for a faulty cell, which is added to the faults.
        """
        if name not in self:
            return np.broadcast_to(np.array(blank, dtype=kind), self.size)
        codes, cells = self.distinct(name)
        values, wrong = [], {}
        for code, cell in enumerate(cells):
            try:
                values.append(blank if is_nothing(cell) else convert(cell))
            except InputError as error:
                values.append(blank)
                wrong[code] = f"{name.partition('+')[0]} {error}"
        alike: dict[str, list[int]] = {}
        for code, words in wrong.items():
            alike.setdefault(_CELL_TEXT.sub("", words), []).append(code)
        for faulty in alike.values():
            self.faults.add(np.isin(codes, faulty), lambda i: wrong[codes[i]])
        return np.array([*values, blank], dtype=kind)[codes]

    def distinct(self, name: str) -> tuple[Ints, list[Any]]:
        """Each row's place among a column's distinct cells, or -1 for a blank; and those cells."""
        if name not in self._distinct:
            codes, cells = pd.factorize(self._columns[name])
            self._distinct[name] = codes, cells.tolist()
        return self._distinct[name]

    def _is_numeric(self, name: str) -> bool:
        """Whether there is such a column, and it holds only numbers and empty cells."""
        if name not in self:
            return False
        column = self._columns[name]
        if column.dtype.kind != "O" or pd.api.types.infer_dtype(column) != "floating":
            return column.dtype.kind in "iuf"
        return not np.isinf(column.to_numpy(dtype=np.float64, na_value=np.nan)).any()

    def given(self, name: str) -> Flags:
        """Where a cell is not blank, whether or not it could be read."""
        if name in self and name.endswith("date") and self._columns[name].dtype.kind != "M":
            if (days := self._iso_dates(name)) is not None:
                return ~np.isnat(days)
            return self.each(name, lambda cell: not means_no_date(cell), False, np.bool_)
        if self._is_numeric(name) or (name in self and self._columns[name].dtype.kind == "M"):
            return self._columns[name].notna().to_numpy()
        is_money = name in self and name.partition("+")[0] in _AMOUNTS
        if is_money and (amounts := self._plain_amounts(name)) is not None:
            return ~np.isnan(amounts)
        return self.each(name, lambda _: True, False, np.bool_)

    def require(self, *names: str) -> None:
        """Add a fault for each row that leaves all of these columns blank."""
        self.need(*names)
        present = [part for name in names for part in self.parts(name)]
        blank = ~np.logical_or.reduce([self.given(part) for part in present])
        self.faults.add(blank, f"{' or '.join(name for name in names if name in self)} is blank")

    def numbers(self, name: str, low: float = -np.inf, high: float = np.inf) -> Floats:
        """A column of numbers, which must be from ``low`` to ``high``. A blank is NaN."""
        if self._is_numeric(name):
            values = self._columns[name].to_numpy(dtype=np.float64, na_value=np.nan)
        elif name in self and name.partition("+")[0] in _AMOUNTS:
            values = self._amounts(name)
        else:
            values = self.each(
                name, self._share if "share" in name else self._number, np.nan, float
            )
        return self.within(name, values, low, high) if name in self else values

    def within(
        self, name: str, values: Floats, low: float, high: float, advice: str = ""
    ) -> Floats:
        """The values, with a fault for each that is not from ``low`` to ``high``."""
        limits = f"{low:g} or more" if high > 1e12 else f"from {low:g} to {high:g}"
        self.faults.add(
            (values < low) | (values > high),
            lambda i: f"{name.partition('+')[0]} is {values[i]:g}, and must be {limits}{advice}",
        )
        return values

    @cached_property
    def _spelling(self) -> Spelling:
        texts = (
            split_currency(cell)[0]
            for name in _NUMBERS
            for part in self.parts(name)
            if not self._is_numeric(part)
            for cell in self.distinct(part)[1]
        )
        mark = self.options.decimal or self.roster.decimal or shown_by(texts)
        multiple = self.by_row("pension", lambda heading: bool(heading and heading.multiple))
        in_units = not np.any(multiple) and self.options.pension_unit in (None, 1)
        if mark is None and in_units and (parts := self.parts("pension")):
            is_text = self._columns[parts[0]].dtype.kind == "O"
            mark = mark_of_money(self.distinct(parts[0])[1] if is_text else ())
        return Spelling(mark, self.roster.points)

    def _number(self, cell: Any) -> float:
        return self._spelling.number(cell)

    def _share(self, cell: Any) -> float:
        fraction = _FRACTION.fullmatch(cell) if isinstance(cell, str) else None
        return int(fraction[1]) / int(fraction[2]) if fraction else self._number(cell)

    def _amounts(self, name: str) -> Floats:
        def amount(cell: Any) -> float:
            bare, currency = split_currency(cell)
            self._currencies.add(currency)
            return self._number(bare)

        values = self._plain_amounts(name) if self._spelling.mark == "." else None
        if values is None:
            values = self.each(name, amount, np.nan, np.float64)
        else:
            self._currencies.update("GBP" for cell in self.distinct(name)[1] if cell[0] == "£")
        if self._spelling.mark is None and self.roster.points:
            codes, cells = self.distinct(name)
            # Money has no third decimal, so 8400 beside 12.000 does not show that to be twelve.
            texts = (split_currency(cell)[0] for cell in cells)
            short = (None if re.fullmatch(r"\s*\d{4,}\s*", str(text)) else text for text in texts)
            bare = np.array([*short, None], dtype=object)
            self._spelling.refuse_grouped_thousands(
                bare[codes], name.partition("+")[0], lambda i: f"row {self.rows[i]} of {self.name}"
            )
        if len(currencies := sorted(self._currencies - {""})) > 1:
            raise InputError(
                f"{self.name} has amounts in {' and '.join(currencies)}. Convert them to one "
                "currency, or value each currency's members by themselves."
            )
        return values

    def _plain_amounts(self, name: str) -> Floats | None:
        """A column's amounts if all are written as 1234.50 or £1,234.50, or else None.

        This is the quick way.
        """
        if name not in self._plain:
            codes, cells = self.distinct(name)
            lines = "\n".join([*cells, ""]) if set(map(type, cells)) == {str} else ""
            self._plain[name] = None
            if lines.count("\n") == len(cells) and _PLAIN_AMOUNTS.fullmatch(lines):
                digits = lines.replace("£", "").replace(",", "").split()
                self._plain[name] = np.array([*map(float, digits), np.nan])[codes]
        return self._plain[name]

    def dates(self, name: str) -> Days:
        """A column of dates, with NaT for a blank and for a mark such as NULL or 0."""
        if name not in self:
            return np.broadcast_to(np.datetime64("NaT", "D"), self.size)
        column = self._columns[name]
        if isinstance(column.dtype, np.dtype) and column.dtype.kind == "M":
            return column.to_numpy().astype("datetime64[D]")
        if (plain := self._iso_dates(name)) is not None:
            return plain
        days: Days = self.each(name, self._date, None, "datetime64[D]")
        if self._order is not None:
            self._look_for_swapped_dates(name, days)
        return days

    def _iso_dates(self, name: str) -> Days | None:
        """A column's dates if all are written as 1950-01-31, or else None.

        This is the quick way.
        """
        codes, cells = self.distinct(name)
        try:
            if _ISO_DATES.fullmatch("".join(cells)) and set(map(len, cells)) <= {10}:
                return np.array([*cells, "NaT"], dtype="datetime64[D]")[codes]
        except (TypeError, ValueError):
            pass
        return None

    @cached_property
    def day_first(self) -> bool | None:
        """The order that the option gives, or else that of the dates that can be read one way."""
        if self.options.day_first is not None:
            return self.options.day_first
        dated = (name for name in self._columns if name.endswith(("date", "ended")))
        orders = {day_comes_first(cell) for name in dated for cell in self.distinct(name)[1]}
        if len(orders := orders - {None}) != 1:
            return None
        self.items["dates"] = f"{'day' if True in orders else 'month'} first, as some of them show"
        return orders.pop()

    def _date(self, cell: Any) -> Any:
        if means_no_date(cell):
            return None
        order = day_comes_first(cell)
        date = as_date(cell, self.day_first if order_is_open(cell) else self.options.day_first)
        if order is not None and self._order not in (None, order):
            raise InputError(f"{cell} has its day and month the other way round from earlier dates")
        self._order = self._order if order is None else order
        return date

    def _look_for_swapped_dates(self, name: str, days: Days) -> None:
        """Warn if Excel may have swapped the days and months of some dates.

        Excel makes dates of the text that fits its own order, and leaves the rest as text.
        """
        codes, cells = self.distinct(name)
        as_text = np.array([*(day_comes_first(cell) is not None for cell in cells), False])[codes]
        typed = np.array([*(order_is_open(cell) for cell in cells), False])[codes]
        real = ~np.isnat(days) & ~as_text & ~typed
        dates: list[datetime.date] = np.unique(days[real]).tolist()
        small = all(date.day <= 12 for date in dates)
        if as_text.any() and small and any(date.day != date.month for date in dates):
            self.warnings.append(
                doubtful(
                    f"In {self.name}, some of {self.heading(name)} are text and the others are "
                    f"real dates, none with a day over 12 ({self.faults.named(real)}). Excel may "
                    "have swapped their days and months: check them against the source."
                )
            )

    def sexes(self, name: str) -> Ints:
        """A column of sexes, as 0 for female, 1 for male and -1 for a blank."""
        if name not in self:
            return np.broadcast_to(np.int64(-1), self.size)
        listed = [cell for cell in self.distinct(name)[1] if not is_nothing(cell)]
        if name != "sex":
            # The members' own letters may show what the spouses' mean.
            listed += [c for c in self.distinct("sex")[1] if isinstance(c, str) and c.isalpha()]
        sex = sex_reader(listed, self.options.male_code, False, self.heading("sex"))
        return self.each(name, lambda cell: SEXES.index(sex(cell)), -1, np.int64)

    def labels(self, name: str) -> tuple[Ints, tuple[str, ...]]:
        """Each row's place among the distinct labels, or -1."""
        if name not in self:
            return np.broadcast_to(np.int64(-1), self.size), ()
        codes, cells = self.distinct(name)
        places: dict[str, int] = {}
        labels = (label_of(cell) for cell in cells)
        recoded = [
            -1 if is_blank(text) else places.setdefault(text, len(places)) for text in labels
        ]
        return np.array([*recoded, -1], dtype=np.int64)[codes], tuple(places)

    def id_labels(self) -> Any:
        """The members' ids as text. They must not be blank, but may be repeated."""
        cells = self._columns["id"].tolist()
        ids = np.array([c.strip() if type(c) is str else label_of(c) for c in cells], object)
        self.faults.add(ids == "", "id is blank")
        return ids

    def ids(self) -> Any:
        """The members' ids, which are whole numbers or text, and must not be blank or repeated."""
        self.need("id")
        column = self._columns["id"]
        if column.dtype.kind in "iu" and not column.hasnans:
            ids = column.to_numpy(dtype=np.int64)
        else:
            ids = self.id_labels()
        index = pd.Index(ids, dtype=ids.dtype)
        if not index.is_unique:
            several = len({table.sheet for table in self.tables}) > 1
            advice = "; to read one sheet alone, set the option sheet" if several else ""
            self.faults.add(
                index.duplicated(keep=False) & (index != ""),
                lambda i: f"the id {ids[i]} is repeated{advice}",
            )
        return ids


def label_of(cell: Any) -> str:
    """A cell as text, with no decimals on a whole number."""
    if not isinstance(cell, str) and is_blank(cell):
        return ""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell).strip()


def _places(table: Table) -> dict[str, int]:
    """Each column's place. Further columns with one meaning are "pension+1" and so on."""
    places: dict[str, int] = {}
    for j, heading in table.used.items():
        earlier = sum(re.sub(r"\+\d+$", "", name) == heading.name for name in places)
        places[f"{heading.name}+{earlier}" if earlier else heading.name] = j
    return places


def _headings(table: Table) -> dict[str, Heading]:
    return {name: table.used[j] for name, j in _places(table).items()}


def _joined(tables: Sequence[Table]) -> dict[str, pd.Series]:
    """The tables' columns, one table under another."""
    each = [{name: table.cells[j] for name, j in _places(table).items()} for table in tables]
    if len(each) == 1:
        return each[0]
    blanks = [pd.Series([None] * len(table), dtype=object) for table in tables]
    return {
        name: pd.concat(
            [
                table_columns.get(name, blank)
                for table_columns, blank in zip(each, blanks, strict=True)
            ]
        )
        for name in dict.fromkeys(name for columns in each for name in columns)
    }


def _missing(table: Table, names: Sequence[str]) -> str:
    """The refusal of a table that lacks a column, with the option that would supply it."""
    text = f"{table.where} has no {' or '.join(names)} column; it has "
    text += f"{examples(filter(None, table.texts), 20)}. "
    if table.where.startswith("the table at"):
        text += "If it is only a summary, move it to a sheet of its own. "
    alike = [table.label(j) for j in table.unused() if names[0] in table.texts[j].lower()]
    if names == ("pension",) and len(alike) > 1:
        mapped = ", ".join(f"{heading}: pension" for heading in alike)
        return f"{text}If the pension is the sum of its parts, set the option columns={mapped}."
    return (
        f"{text}If one of the columns holds that, say which with an option such as "
        f"columns={alike[0] if alike else 'Your heading'}: {names[-1]}."
    )
