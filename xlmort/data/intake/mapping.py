"""The options columns and cells: the user's own headings, and the part of a sheet to read."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from xlsxwriter.utility import xl_cell_to_rowcol, xl_col_to_name

from xlmort.data.columns import as_number
from xlmort.data.intake import vocabulary
from xlmort.data.intake.labels import dimension_of, heading_of, subjects_of
from xlmort.data.intake.options import IGNORE, Options
from xlmort.data.intake.sheets import Rows, Sheet
from xlmort.errors import InputError
from xlmort.names import choose

_OURS = (
    *dict.fromkeys(vocabulary.DIMENSIONS.values()),
    *("deaths", "exposure", "initial exposure", "population", "q", "mu", "survivors"),
    *("improvements", "female", "male", IGNORE),
)
_BY_LETTER = re.compile(r"column ([a-z]{1,3})")
_MOST_ROWS_ABOVE = 60


class Mapped(str):
    """Our name for a heading. ``original`` is the heading as the source has it."""

    __slots__ = ("original",)
    original: str

    def __new__(cls, ours: str, original: str) -> "Mapped":
        mapped = super().__new__(cls, ours)
        mapped.original = original
        return mapped


def as_written(cell: Any) -> Any:
    """A cell as the source has it."""
    return cell.original if isinstance(cell, Mapped) else cell


def is_ignored(cell: Any) -> bool:
    """Whether it heads a column that the user knowingly leaves out."""
    return isinstance(cell, Mapped) and cell == IGNORE


def column_name(column: int) -> str:
    """What a column is called by its place, as in "column F"."""
    return f"column {xl_col_to_name(column)}"


def _key(cell: Any) -> str:
    return " ".join((f"{cell:.15g}" if isinstance(cell, float) else str(cell)).casefold().split())


class ColumnMap:
    """The option columns. It remembers which of its headings have been met."""

    def __init__(self, pairs: Sequence[tuple[str, str]]) -> None:
        self._mapped = {_key(heading): _mapped(heading, meaning) for heading, meaning in pairs}
        self._met: set[str] = set()

    def __bool__(self) -> bool:
        return bool(self._mapped)

    def renamed(self, rows: Rows) -> Rows:
        """Rows with our names for the user's. A number is renamed only where it is first met."""
        numbers = {name for name in self._mapped if as_number(name) is not None}
        waiting = set(self._mapped)
        renamed = []
        for i, row in enumerate(rows):
            near_top = i < _MOST_ROWS_ABOVE
            names = [_key(c) if near_top or isinstance(c, str) else None for c in row]
            if met := waiting.intersection(names):
                pairs = zip(names, row, strict=True)
                row = [self._mapped[name] if name in met else cell for name, cell in pairs]
                self._met |= met
                waiting -= met & numbers
            renamed.append(row)
        return renamed

    def by_place(self, column: int, heading: str) -> Mapped | None:
        """Our name for a column that the user names by its letter."""
        for name, ours in self._mapped.items():
            match = _BY_LETTER.fullmatch(name)
            if match and xl_cell_to_rowcol(f"{match[1].upper()}1")[1] == column:
                self._met.add(name)
                return Mapped(ours, heading or column_name(column))
        return None

    def refuse_unmet(self, names: Iterable[str]) -> None:
        """Refuse a heading that no source has, as its misspelt column may have been left out."""
        if unmet := [
            mapped.original for name, mapped in self._mapped.items() if name not in self._met
        ]:
            raise InputError(
                f"the option columns names the heading {unmet[0]!r}, which is not in "
                f"{' or '.join(dict.fromkeys(names))}."
            )


def _mapped(heading: str, ours: str) -> Mapped:
    """Our name for a user's heading, with any sex, year and scale that the heading states."""
    if ours.casefold() == IGNORE:
        return Mapped(IGNORE, heading)
    if dimension_of(ours):
        return Mapped(ours, heading)
    if not heading_of(ours):
        ours = choose(ours, _OURS, "name in the option columns")
    stated, meaning = subjects_of(heading), heading_of(ours) or {}
    for what, form in (("sex", "{}"), ("year", "{0.year}"), ("per", "per {:.0f}")):
        if "measure" in meaning and what not in meaning and len(stated.get(what, ())) == 1:
            is_count = meaning["measure"] not in ("q", "mu", "rate", "improvements")
            if not (what == "per" and is_count):
                ours += " " + form.format(*stated[what])
    return Mapped(ours, heading)


def as_chosen(sheet: Sheet, options: Options, columns: ColumnMap) -> Sheet:
    """A sheet with our names for the user's headings, and nothing outside the chosen cells."""
    if options.cells is None and not columns:
        return sheet

    def load() -> Rows:
        rows = sheet.rows
        if options.cells:
            top, left, bottom, right = options.cells
            rows = [[]] * top + [[None] * left + list(row[left:right]) for row in rows[top:bottom]]
        return columns.renamed(rows) if columns else rows

    if options.cells:
        return replace(sheet, load=load, head=(), quickly=None)
    return replace(sheet, load=load, head=columns.renamed(sheet.head))
