"""The workbook port over a workbook that is open in Excel, through xlwings."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from xlmort.errors import InputError
from xlmort.files import read_bytes, write_atomically
from xlmort.hosts.file.workbook import FileWorkbook
from xlmort.sheet.functions.raw_values import com_error
from xlmort.sheet.port import (
    MAX_COLUMNS,
    MAX_ROWS,
    Area,
    Cell,
    Grid,
    free_sheet_name,
    without_empty_end,
)

# A sheet up to this size is read whole, in one call. A larger one is read an area at a time.
_MOST_CELLS_KEPT = 1_000_000
_MOST_CELLS_WRITTEN_AT_ONCE = 100_000


class OpenWorkbook:
    """What Excel for Windows and for Mac have in common.

    VBA supplies what xlwings cannot: a saved copy, and the blocked sheets between slashes.
    """

    def __init__(self, book: Any, snapshot: str | None = None, blocked: str | None = None) -> None:
        self._book, self._snapshot, self._blocked = book, snapshot, blocked or ""
        self.name: str = book.name
        self.copy_suffix = Path(snapshot or self.name).suffix or ".xlsx"

    def obstacle(self, area: Area) -> str | None:
        if f"/{area.sheet}/" in self._blocked:
            return "the sheet is protected or filtered. Unprotect it, or clear its filter"
        # It is None where only some of the cells are in one.
        return None if self._has_array(area) is False else "it meets an array formula"

    def _has_array(self, area: Area) -> bool | None:
        raise NotImplementedError

    def add_sheet(self, name: str) -> str:
        sheets = self._book.sheets
        name = free_sheet_name(name, [sheet.name for sheet in sheets])
        sheets.add(name, after=sheets[len(sheets) - 1])
        return name

    def selection(self) -> Area | None:
        try:
            cells = self._book.selection
        except AttributeError:
            # A chart is selected. xlwings expects that only of a workbook that it opened itself.
            return None
        if cells is None:
            return None
        return Area(cells.sheet.name, cells.row - 1, cells.column - 1, *cells.shape)

    def recalculate(self) -> None:
        """Do nothing. VBA recalculates after this call, when cells can reach the server again."""

    def _saved(self) -> bytes:
        if not self._snapshot:
            raise InputError(f"Excel made no copy of {self.name}.")
        return read_bytes(self._snapshot)

    def save_copy(self, path: Path) -> None:
        write_atomically(path, self._saved())

    def save_values(self, path: Path) -> None:
        FileWorkbook(self._saved(), self.name).save_values(path)


class ExcelWorkbook(OpenWorkbook):
    """A Workbook that is open in Excel for Windows.

    Every call by COM is slow, and xlwings's Range makes dozens for each use. So this calls Excel
    directly and keeps what it has read, which means that it serves one call from VBA only.
    ``names`` has a line for each defined name: the name, a tab, and what it refers to.
    """

    def __init__(
        self,
        book: Any,
        snapshot: str | None = None,
        blocked: str | None = None,
        names: str | None = None,
    ) -> None:
        super().__init__(book, snapshot, blocked)
        self._listed_names = names
        self._sheets: dict[str, Any] = {}
        self._ranges: dict[Area, Any] = {}
        self._contents: dict[str, tuple[Area, Sequence[Any] | None]] = {}

    @cached_property
    def _names(self) -> dict[str, str]:
        """What each name refers to. A name that belongs to a sheet starts with the sheet's."""
        if self._listed_names is None:
            return {item.Name.casefold(): item.RefersTo for item in self._book.api.Names}
        lines = (line.partition("\t") for line in self._listed_names.split("\n"))
        return {name.casefold(): reference for name, _, reference in lines}

    @cached_property
    def _sheet_names(self) -> set[str]:
        return {name.rpartition("!")[2] for name in self._names if "!" in name}

    def area(self, name: str) -> Area | None:
        if (reference := self._names.get(name.casefold())) is None:
            return None
        if name.casefold() in self._sheet_names:
            check_not_copied(self._book.api.Names.Item(name).Name)
        return Area.parse(reference)

    def repoint(self, name: str, area: Area) -> None:
        if self.area(name) != area:
            self._book.api.Names.Item(name).RefersTo = f"={area.reference}"
            self._names[name.casefold()] = area.reference

    @cached_property
    def _worksheets(self) -> Any:
        return self._book.api.Worksheets

    def _sheet(self, name: str) -> Any:
        if name not in self._sheets:
            self._sheets[name] = self._worksheets.Item(name)
        return self._sheets[name]

    def _range(self, area: Area) -> Any:
        if area not in self._ranges:
            self._ranges[area] = self._sheet(area.sheet).Range(area.reference.rpartition("!")[2])
        return self._ranges[area]

    def _has_array(self, area: Area) -> bool | None:
        return self._range(area).HasArray

    def _used(self, sheet: str) -> tuple[Area, Sequence[Any] | None]:
        """The sheet from A1 to its last cell in use, and those values unless they are too many."""
        if sheet not in self._contents:
            used_range = self._sheet(sheet).UsedRange
            first, _, corner = used_range.Address.rpartition(":")
            # The address of whole rows or whole columns names no cell.
            last = Area.parse(f"Sheet!{corner}") or Area(sheet, 0, 0, MAX_ROWS, MAX_COLUMNS)
            used = Area(sheet, 0, 0, last.row + last.rows, last.column + last.columns)
            if first == "$A$1":
                # It is the range that is wanted, so Excel need not be asked for it again.
                self._ranges.setdefault(used, used_range)
            small = used.rows * used.columns <= _MOST_CELLS_KEPT
            self._contents[sheet] = used, self._values(used) if small else None
        return self._contents[sheet]

    def _values(self, area: Area) -> Sequence[Any]:
        # Value would round an amount shown as currency, and fail on a large number shown as a date.
        values = self._range(area).Value2
        return values if isinstance(values, tuple) else [[values]]

    def read(self, area: Area) -> list[list[Cell]]:
        used, kept = self._used(area.sheet)
        if (count := min(area.rows, used.rows - area.row)) < 1:
            return []
        if kept is None:
            rows = self._values(area.part(0, 0, count, area.columns))
        else:
            columns = slice(area.column, area.column + area.columns)
            rows = [row[columns] for row in kept[area.row : area.row + count]]
        padding = [None] * (area.columns - len(rows[0]))
        return without_empty_end([[*map(_cell, row), *padding] for row in rows])

    def write(self, area: Area, grid: Grid) -> None:
        self._contents.pop(area.sheet, None)
        step = max(_MOST_CELLS_WRITTEN_AT_ONCE // area.columns, 1)
        for top in range(0, len(grid), step):
            rows = as_typed(grid[top : top + step])
            self._range(area.part(top, 0, len(rows), area.columns)).Value2 = rows


def check_not_copied(full_name: str) -> None:
    """Refuse a name that belongs to one sheet, as each name of a copied sheet does.

    Excel prefers such a name to the workbook's while that sheet is active.
    """
    sheet, _, name = full_name.rpartition("!")
    if sheet:
        raise InputError(
            f"the sheet {sheet} has its own name {name}, as a copy of a sheet does. Move it to "
            "the end of the workbook, select another sheet, and press the button again."
        )


def as_typed(grid: Grid) -> list[list[Cell]]:
    """Values as they are typed into Excel: an apostrophe before text, and "" for an empty cell."""
    return [
        [f"'{value}" if isinstance(value, str) else "" if value is None else value for value in row]
        for row in grid
    ]


def _cell(value: Any) -> Cell:
    """A value from COM as a cell. COM passes an error value as an integer."""
    if type(value) is int:
        return com_error(value) or float(value)
    return None if value == "" else value
