"""The workbook port over an .xlsx file held in memory."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from xlmort import limits
from xlmort.errors import InputError
from xlmort.files import PathLike, read_bytes, write_atomically
from xlmort.hosts.calendars import FROM_1904
from xlmort.hosts.file.cells import (
    NO_VALUE,
    SheetCells,
    has_formulas,
    shared_strings,
    uncalculated,
    without_formulas,
)
from xlmort.hosts.file.chart_caches import refresh_caches
from xlmort.hosts.file.package import Package
from xlmort.sheet.port import MAX_ROWS, Area, Cell, Grid, free_sheet_name


class FileWorkbook:
    """A Workbook over an .xlsx file's bytes. Nothing reaches the disk before ``save_copy``."""

    def __init__(self, data: bytes, name: str) -> None:
        self.name = name
        self.copy_suffix = Path(name).suffix or ".xlsx"
        self._package = Package(data, name)
        self._sheets: dict[str, SheetCells] = {}
        self._strings: list[str] | None = None
        self._formulas: bool | None = None
        self._calculated = self._stale_charts = False

    @classmethod
    def open(cls, path: PathLike) -> "FileWorkbook":
        """Load a file."""
        return cls(read_bytes(path), str(path))

    def used_areas(self) -> list[Area]:
        """The cells in use on each sheet that states them, as the file was saved."""
        stated = {
            sheet: re.search(r'<dimension ref="([A-Z\d:]+)"', self._package.text(part))
            for sheet, part in self._package.sheet_parts.items()
        }
        return [
            replace(area, sheet=sheet)
            for sheet, match in stated.items()
            if match and (area := Area.parse(f"Sheet!{match[1]}"))
        ]

    def area(self, name: str) -> Area | None:
        return self._area_at(self._package.defined_name(name) or "")

    def repoint(self, name: str, area: Area) -> None:
        self._package.redefine(name, area.reference)

    def read(self, area: Area) -> list[list[Cell]]:
        if self._package.counts_from_1904:
            raise InputError(f"{self.name}: {FROM_1904}")
        with self._parsing(area.sheet):
            rows = self._sheet(area.sheet).read(area)
        # Programs other than spreadsheets save formulas without their results.
        if not self._calculated and self._lacks_results(area.sheet, rows):
            self._calculate()
            return self.read(area)
        return rows

    def _lacks_results(self, sheet: str, rows: Grid) -> bool:
        return self._sheet(sheet).had_formulas and any(NO_VALUE in row for row in rows)

    def obstacle(self, area: Area) -> str | None:
        with self._parsing(area.sheet):
            spanning = self._sheet(area.sheet).spanning_formulas(area)
        arrays = [span.cell() for kind, span in spanning if kind != "shared"]
        return f"replace the array formula at {arrays[0]} with its values" if arrays else None

    def write(self, area: Area, grid: Grid) -> None:
        grid = self._under_table_headings(area, grid)
        with self._parsing(area.sheet):
            spanning = self._sheet(area.sheet).spanning_formulas(area)
        if spanning:
            self._flush(forget=True)
            self._package.unshare_formulas(area.sheet)
        with self._parsing(area.sheet):
            self._sheet(area.sheet).write(area, grid)
        if grid and any(value is not None for value in grid[-1]):
            self._package.grow_tables(area)

    def _under_table_headings(self, area: Area, grid: Grid) -> Grid:
        """The grid with any headings of an Excel table as text. A changed heading is refused.

        Excel repairs a file unless a table's headings are its columns' names, as text.
        """
        rows = list(grid)
        for (row, column), heading in self._package.table_headings(area.sheet).items():
            i, j = row - area.row, column - area.column
            if not (0 <= i < len(rows) and 0 <= j < len(rows[i])):
                continue
            value = rows[i][j]
            if heading != (f"{value:.15g}" if isinstance(value, float) else value):
                raise InputError(
                    f"cannot change {area.cell(i, j)} of {self.name}: it heads an Excel table. "
                    "Select it, and press Table Design > Convert to Range."
                )
            rows[i] = [*rows[i][:j], heading, *rows[i][j + 1 :]]
        return rows

    def add_sheet(self, name: str) -> str:
        name = free_sheet_name(name, self._package.sheet_parts)
        self._package.add_sheet(name)
        return name

    def selection(self) -> Area | None:
        return None

    def recalculate(self) -> None:
        """Work out the formulas.

        One that cannot be is left with no result, never with an old one.
        """
        # Writing never adds a formula, so the parts tell even before they are brought up to date.
        if self._formulas is None:
            loaded = {self._package.sheet_parts[name]: s for name, s in self._sheets.items()}
            self._formulas = any(
                loaded[part].had_formulas
                if part in loaded
                else has_formulas(self._package.text(part))
                for part in self._package.parts("worksheet+xml")
            )
        if self._formulas:
            for sheet, address in self._calculate():
                with self._parsing(sheet):
                    self._sheet(sheet).drop_result(address, sheet)
        # Nothing reads a chart before the file is saved, and many changes may come first.
        self._stale_charts = True
        for part in self._package.parts("pivotCacheDefinition+xml"):
            if "<worksheetSource" in (xml := self._package.text(part)):
                xml = re.sub(r'\srefreshOnLoad="\w+"', "", xml)
                opening = "<pivotCacheDefinition"
                self._package.set_text(
                    part, xml.replace(opening, f'{opening} refreshOnLoad="1"', 1)
                )
        self._package.recalculate_on_load()

    def save_copy(self, path: Path) -> None:
        write_atomically(path, self.to_bytes())

    def save_values(self, path: Path) -> None:
        if self._package.parts("macroEnabled.main+xml") or self._package.parts("macroEnabled.main"):
            raise InputError(
                f"{self.name} is not an .xlsx workbook. Save it as one, and share that."
            )
        copy = Package(self.to_bytes(), self.name)
        for sheet, part in copy.sheet_parts.items():
            xml = copy.text(part)
            if address := uncalculated(xml):
                raise InputError(
                    f"the formula at {sheet}!{address} of {self.name} has no stored value. Open "
                    "the workbook with the add-in, recalculate and save it."
                )
            copy.set_text(part, without_formulas(xml))
        copy.unlink_add_in()
        copy.recalculate_on_load()
        write_atomically(path, copy.to_bytes())

    def to_bytes(self) -> bytes:
        """The file as it now stands."""
        for part in self._package.parts("drawingml.chart+xml") if self._stale_charts else ():
            self._package.set_text(part, refresh_caches(self._package.text(part), self._values_at))
        self._stale_charts = False
        self._flush()
        return self._package.to_bytes()

    def _area_at(self, reference: str) -> Area | None:
        area = Area.parse(reference)
        return area if area and area.sheet in self._package.sheet_parts else None

    def _values_at(self, reference: str) -> list[Cell] | None:
        area = self._area_at(reference) or self.area(reference.rpartition("!")[2])
        # No chart shows as many points as a column has rows.
        if area is None or area.rows * area.columns >= MAX_ROWS:
            return None
        with self._parsing(area.sheet):
            values = [value for row in self._sheet(area.sheet).read(area) for value in row]
        return values + [None] * (area.rows * area.columns - len(values))

    @contextmanager
    def _parsing(self, sheet: str) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except (ValueError, IndexError, KeyError):
            raise InputError(
                f"cannot read the {sheet} sheet of {self.name}. Open it in Excel and save it."
            ) from None

    def _sheet(self, name: str) -> SheetCells:
        if self._strings is None:
            tables = map(self._package.text, self._package.parts("sharedStrings+xml"))
            self._strings = shared_strings("".join(tables))
        if name not in self._sheets:
            xml = self._package.text(self._package.sheet_parts[name])
            what = f"the {name} sheet of {self.name}"
            limits.check_limit(xml.count("<c"), limits.MOST_CELLS_READ, what, "cells")
            self._sheets[name] = SheetCells(xml, self._strings)
        return self._sheets[name]

    def _flush(self, forget: bool = False) -> None:
        """Put changed sheets into the package; ``forget`` them if it is about to be rewritten."""
        for name, sheet in self._sheets.items():
            if sheet.changed:
                self._package.set_text(self._package.sheet_parts[name], sheet.to_xml())
                sheet.changed = False
        if forget:
            self._sheets, self._strings = {}, None

    def _calculate(self) -> list[tuple[str, str]]:
        self._flush(forget=True)
        self._calculated = True
        return self._package.calculate()
