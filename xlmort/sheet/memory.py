"""The workbook port over plain data, for handing a workbook's inputs to another process."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import astuple
from pathlib import Path
from typing import Any

from xlmort.errors import InputError
from xlmort.files import write_atomically
from xlmort.sheet.changes import whole_width
from xlmort.sheet.file_accounts import accounts_area
from xlmort.sheet.port import (
    Area,
    Cell,
    Grid,
    Workbook,
    free_sheet_name,
    to_plain,
    without_empty_end,
)


class MemoryWorkbook:
    """Values and defined names, with no formulas and no formats."""

    def __init__(self, name: str, names: Mapping[str, Area] | None = None) -> None:
        self.name = name
        self.copy_suffix = ".json"
        self.selected: Area | None = None
        self._names = dict(names or {})
        self._sheets: dict[str, dict[int, dict[int, Cell]]] = {
            area.sheet: {} for area in self._names.values()
        }

    @classmethod
    def copy_of(cls, book: Workbook, names: Iterable[str]) -> "MemoryWorkbook":
        """The named ranges of another workbook, with what is read beside them."""
        areas = {name: area for name in names if (area := book.area(name))}
        copy = cls(book.name, areas)
        for name, area in areas.items():
            copied = whole_width(book, area) if name.startswith("input_") else area
            copy.write(copied, book.read(copied))
        if "xlmort_record" in areas and (accounts := accounts_area(book)):
            copy.write(accounts, book.read(accounts))
        return copy

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> "MemoryWorkbook":
        """A workbook from the plain data that ``to_data`` gives."""
        book = cls(data["name"], {name: Area(*area) for name, area in data["names"].items()})
        for sheet, rows in data["sheets"].items():
            book._sheets[sheet] = {row: dict(cells) for row, cells in rows}
        return book

    def to_data(self) -> dict[str, Any]:
        """The workbook as lists and dictionaries."""
        sheets = {
            sheet: [[row, sorted(cells.items())] for row, cells in sorted(rows.items()) if cells]
            for sheet, rows in self._sheets.items()
        }
        names = {name: astuple(area) for name, area in self._names.items()}
        return {"name": self.name, "names": names, "sheets": sheets}

    def area(self, name: str) -> Area | None:
        return self._names.get(name)

    def repoint(self, name: str, area: Area) -> None:
        self._names[name] = area

    def read(self, area: Area) -> list[list[Cell]]:
        rows = self._sheets[area.sheet]
        end = min(area.row + area.rows, max(rows, default=-1) + 1)
        columns = range(area.column, area.column + area.columns)
        return without_empty_end(
            [list(map(rows.get(i, {}).get, columns)) for i in range(area.row, end)]
        )

    def obstacle(self, area: Area) -> str | None:
        return None

    def write(self, area: Area, grid: Grid) -> None:
        for i, values in enumerate(grid, area.row):
            cells = self._sheets[area.sheet].setdefault(i, {})
            for j, value in enumerate(values, area.column):
                if value is None:
                    cells.pop(j, None)
                else:
                    cells[j] = value

    def add_sheet(self, name: str) -> str:
        name = free_sheet_name(name, self._sheets)
        self._sheets[name] = {}
        return name

    def selection(self) -> Area | None:
        return self.selected

    def recalculate(self) -> None:
        """There are no formulas."""

    def save_copy(self, path: Path) -> None:
        write_atomically(path, json.dumps(self.to_data(), default=to_plain).encode("ascii"))

    def save_values(self, path: Path) -> None:
        raise InputError(f"{self.name} is held in memory, and has no .xlsx form.")
