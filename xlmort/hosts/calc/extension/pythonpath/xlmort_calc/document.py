"""What the server may ask of a document. An area is a sheet, row, column, rows and columns."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import uno
from com.sun.star.beans import PropertyValue
from com.sun.star.sheet.CellFlags import DATETIME, EDITATTR, FORMULA, HARDATTR, STRING, VALUE

from xlmort_calc.binder import bind
from xlmort_calc.charts import ChartMaker
from xlmort_calc.drawing import apply_style, enter, resize, start_sheet

_FILTERS = {".ods": "calc8", ".xlsx": "Calc MS Excel 2007 XML", ".pdf": "calc_pdf_Export"}
_CONTENTS = VALUE | DATETIME | STRING | FORMULA


def properties(**values: Any) -> tuple[Any, ...]:
    """Keyword arguments as UNO takes them."""
    return tuple(PropertyValue(Name=name, Value=value) for name, value in values.items())


class Document:
    """A spreadsheet document."""

    def __init__(self, model: Any) -> None:
        self._model = model

    def _range(self, area: Any) -> Any:
        sheet, row, column, rows, columns = area
        corners = (column, row, column + columns - 1, row + rows - 1)
        return self._model.Sheets.getByName(sheet).getCellRangeByPosition(*corners)

    def _holding(self, area: Any, contents: int) -> Any:
        """The cells of an area that hold such contents."""
        # Beyond the last column in use, Calc 7.4 answers with the cells of that column.
        cells = self._range(area)
        return cells.queryContentCells(contents).queryIntersection(cells.RangeAddress)

    def _area(self, cells: Any) -> list[Any] | None:
        if not hasattr(cells, "RangeAddress"):
            return None
        at = cells.RangeAddress
        shape = (at.EndRow - at.StartRow + 1, at.EndColumn - at.StartColumn + 1)
        return [self._model.Sheets.getByIndex(at.Sheet).Name, at.StartRow, at.StartColumn, *shape]

    def area(self, name: str) -> list[Any] | None:
        names = self._model.NamedRanges
        return self._area(names.getByName(name).ReferredCells) if names.hasByName(name) else None

    def repoint(self, name: str, area: Any) -> None:
        self._model.NamedRanges.getByName(name).Content = self._range(area).AbsoluteName

    def selection(self) -> list[Any] | None:
        return self._area(self._model.CurrentSelection)

    def read(self, area: Any) -> list[list[Any]] | None:
        if self._model.NullDate.Year == 1904:
            return None
        sheet, row, column, rows, columns = area
        used = self._model.Sheets.getByName(sheet).createCursor()
        used.gotoEndOfUsedArea(False)
        rows = min(rows, used.RangeAddress.EndRow + 1 - row)
        values = self._range((sheet, row, column, rows, columns)).DataArray if rows > 0 else ()
        # Calc gives an error as nothing, and an empty cell as empty text.
        meanings = {None: {"error": "an error value"}, "": None}
        return [[meanings.get(value, value) for value in line] for line in values]

    def obstacle(self, area: Any) -> str | None:
        cells = self._range(area)
        if self._model.isReadonly():
            return "the document is read-only"
        if cells.Spreadsheet.isProtected():
            return "the sheet is protected"
        if any(cell.Formula.startswith("{") for cell in self._holding(area, FORMULA).Cells):
            return "it meets an array formula"
        return None

    def write(self, area: Any, grid: Any) -> None:
        cells = self._range(area)
        notes = cells.Spreadsheet.Annotations
        before = [(note.Position, note.String) for note in notes]
        cells.DataArray = tuple(
            tuple("" if value is None else value for value in row) for row in grid
        )
        # Setting a block of values also deletes its comments.
        kept = [note.Position for note in notes]
        for position, text in before:
            if position not in kept:
                notes.insertNew(position, text)

    def add_sheet(self, name: str) -> None:
        self._model.Sheets.insertNewByName(name, self._model.Sheets.Count)

    def recalculate(self) -> None:
        bind(self._model)
        self._model.calculateAll()

    def calculate(self) -> None:
        self._model.calculate()

    def store(self, path: str, sheets: list[str]) -> None:
        """Write a copy, or a PDF of some of the sheets."""
        options = properties(FilterName=_FILTERS[path[path.rindex(".") :]])
        with self._printing_only(sheets):
            self._model.storeToURL(uno.systemPathToFileUrl(path), options)

    @contextmanager
    def _printing_only(self, sheets: list[str]) -> Iterator[None]:
        """Keep the other sheets from being printed, and then leave the document as it was."""
        model = self._model
        others = [sheet for sheet in model.Sheets if sheets and sheet.Name not in sheets]
        if not others:
            yield
            return
        visible = [sheet for sheet in others if sheet.IsVisible]
        # Calc prints even a hidden sheet if it has a print range.
        ranged = [(sheet, sheet.PrintAreas) for sheet in others if sheet.PrintAreas]
        showing, modified = model.CurrentController.ActiveSheet, model.isModified()
        model.UndoManager.lock()
        model.lockControllers()
        try:
            for sheet in visible:
                sheet.IsVisible = False
            for sheet, _ in ranged:
                sheet.setPrintAreas(())
            if any(sheet.IsVisible or sheet.PrintAreas for sheet in others):
                raise RuntimeError("the other sheets cannot be left out. Unprotect the document.")
            yield
        finally:
            for sheet in visible:
                sheet.IsVisible = True
            for sheet, areas in ranged:
                sheet.setPrintAreas(areas)
            model.CurrentController.ActiveSheet = showing
            model.unlockControllers()
            model.UndoManager.unlock()
            if not modified:
                model.setModified(False)

    def tabs(self) -> list[tuple[str, bool, str | None]]:
        return [
            (sheet.Name, sheet.IsVisible, f"#{sheet.TabColor:06X}" if sheet.TabColor >= 0 else None)
            for sheet in self._model.Sheets
        ]

    def extent(self, name: str) -> tuple[int, int]:
        sheet = self._model.Sheets.getByName(name)
        used = sheet.createCursor()
        used.gotoEndOfUsedArea(False)
        rows, columns = used.RangeAddress.EndRow + 1, used.RangeAddress.EndColumn + 1
        for shape in sheet.DrawPage:
            right, bottom = (
                shape.Position.X + shape.Size.Width,
                shape.Position.Y + shape.Size.Height,
            )
            rows = max(rows, bisect_left(_Edges(sheet.Rows, "Y"), bottom))
            columns = max(columns, bisect_left(_Edges(sheet.Columns, "X"), right))
        return rows, columns

    def count_filled(self, area: Any) -> int:
        return sum(
            (at.EndRow - at.StartRow + 1) * (at.EndColumn - at.StartColumn + 1)
            for at in self._holding(area, _CONTENTS).RangeAddresses
        )

    def obstacle_to_drawing(self, area: Any) -> str | None:
        if self._model.isReadonly():
            return "the document is read-only"
        if area is None:
            return "its structure is protected" if self._model.isProtected() else None
        cells = self._range(area)
        if cells.Spreadsheet.isProtected():
            return "the sheet is protected"
        whole = cells.Spreadsheet.createCursorByRange(cells)
        whole.collapseToMergedArea()
        if whole.RangeAddress != cells.RangeAddress or any(
            part.getByIndex(0).getCellByPosition(0, 0).IsMerged
            for part in cells.UniqueCellFormatRanges
        ):
            return "it meets merged cells"
        return "it covers only part of an array formula" if self._cuts_an_array(area) else None

    def _cuts_an_array(self, area: Any) -> bool:
        sheet, row, column, rows, columns = area
        edges = [(sheet, at, column, 1, columns) for at in (row, row + rows - 1)]
        edges += [(sheet, row, at, rows, 1) for at in (column, column + columns - 1)]
        for edge in edges:
            for cell in self._holding(edge, FORMULA).Cells:
                block = cell.Spreadsheet.createCursorByRange(cell)
                block.collapseToCurrentArray()
                at = block.RangeAddress
                down = row <= at.StartRow and at.EndRow < row + rows
                if not (down and column <= at.StartColumn and at.EndColumn < column + columns):
                    return True
        return False

    def draw(self, drawing: dict[str, Any]) -> None:
        model = self._model
        if drawing["tab"]:
            start_sheet(model, drawing["sheet"], drawing["tab"])
        model.lockControllers()
        try:
            for area in drawing["cleared"]:
                self._range(area).clearContents(_CONTENTS | HARDATTR | EDITATTR)
            for area, grid in drawing["values"]:
                self.write(area, grid)
            for area, style in drawing["styles"]:
                apply_style(model, self._range(area), style)
            resize(model.Sheets.getByName(drawing["sheet"]), drawing["widths"], drawing["heights"])
            for area, formula in drawing["formulas"]:
                enter(self._range(area), formula)
            for chart in drawing["charts"]:
                ChartMaker(model, self._range, chart).add()
        finally:
            model.unlockControllers()
        model.calculate()

    def show(self, area: Any) -> None:
        self._model.CurrentController.select(self._range(area).getCellByPosition(0, 0))


class _Edges:
    """Where each row or column of a sheet starts, as a sequence to search."""

    def __init__(self, lines: Any, direction: str) -> None:
        self._lines, self._direction = lines, direction

    def __len__(self) -> int:
        return self._lines.Count

    def __getitem__(self, number: int) -> int:
        cell = self._lines.getByIndex(number).getCellByPosition(0, 0)
        return getattr(cell.Position, self._direction)
