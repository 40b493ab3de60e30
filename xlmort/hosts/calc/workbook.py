"""The workbook port over a document that is open in Calc, by asking the extension."""

import tempfile
from collections.abc import Callable
from dataclasses import astuple
from pathlib import Path
from typing import Any

from xlmort.errors import InputError
from xlmort.files import write_atomically
from xlmort.hosts.calendars import FROM_1904
from xlmort.hosts.file.workbook import FileWorkbook
from xlmort.sheet.port import Area, Cell, Grid, free_sheet_name, without_empty_end


class CalcWorkbook:
    """A Workbook that is open in Calc. ``ask`` calls a method of the extension's Document."""

    def __init__(self, ask: Callable[..., Any], title: str) -> None:
        self._ask = ask
        self.name = title
        # In an .xlsx that Calc saves, the functions have long names that Excel does not know.
        self.copy_suffix = ".ods"

    def area(self, name: str) -> Area | None:
        place = self._ask("area", name)
        return Area(*place) if place else None

    def repoint(self, name: str, area: Area) -> None:
        self._ask("repoint", name, astuple(area))

    def read(self, area: Area) -> list[list[Cell]]:
        if (rows := self._ask("read", astuple(area))) is None:
            raise InputError(f"{self.name}: {FROM_1904}")
        return without_empty_end(rows)

    def obstacle(self, area: Area) -> str | None:
        return self._ask("obstacle", astuple(area))

    def write(self, area: Area, grid: Grid) -> None:
        self._ask("write", astuple(area), grid)

    def add_sheet(self, name: str) -> str:
        name = free_sheet_name(name, self._ask("sheet_names"))
        self._ask("add_sheet", name)
        return name

    def selection(self) -> Area | None:
        place = self._ask("selection")
        return Area(*place) if place else None

    def recalculate(self) -> None:
        self._ask("recalculate")

    def _stored(self, suffix: str) -> bytes:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / f"copy{suffix}"
            self._ask("store", str(path))
            return path.read_bytes()

    def save_copy(self, path: Path) -> None:
        write_atomically(path, self._stored(self.copy_suffix))

    def save_values(self, path: Path) -> None:
        self.recalculate()
        FileWorkbook(self._stored(".xlsx"), self.name).save_values(path)
