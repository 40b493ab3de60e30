"""Formulas, formats, charts and printing in a workbook that is open in Excel for Windows."""

import tempfile
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from xlwings import constants as xl

from xlmort.files import read_bytes
from xlmort.hosts.excel.charts import add_chart, com_colour
from xlmort.hosts.excel.workbook import ExcelWorkbook
from xlmort.sheet.drawing import Drawing, SheetTab, Style, address
from xlmort.sheet.port import MAX_COLUMNS, MAX_ROWS, Area

_ALIGNMENTS = {
    "left": xl.HAlign.xlHAlignLeft,
    "center": xl.HAlign.xlHAlignCenter,
    "right": xl.HAlign.xlHAlignRight,
}


class LiveExcelWorkbook(ExcelWorkbook):
    """A LiveWorkbook that is open in Excel for Windows.

    Excel calculates a formula as it is entered, even in manual mode, and a MORT_ formula would then
    call Python while Python is busy. So formulas are only listed, and VBA enters them afterwards.
    """

    @cached_property
    def _entries(self) -> list[tuple[Area, str]]:
        return []

    def formulas_to_enter(self) -> str:
        """A line for each formula: its sheet, its cells and itself, with tabs between them."""
        return "\n".join(f"{a.sheet}\t{address(a)}\t{formula}" for a, formula in self._entries)

    @cached_property
    def _tabs(self) -> list[SheetTab]:
        return [_tab(self._worksheets.Item(i + 1)) for i in range(self._worksheets.Count)]

    def tabs(self) -> list[SheetTab]:
        return list(self._tabs)

    def extent(self, sheet: str) -> Area:
        worksheet = self._sheet(sheet)
        corner = worksheet.UsedRange.Address.rpartition(":")[2]
        last = Area.parse(f"Sheet!{corner}") or Area(sheet, 0, 0, MAX_ROWS, MAX_COLUMNS)
        rows, columns = last.row + last.rows, last.column + last.columns
        charts = worksheet.ChartObjects()
        for number in range(1, charts.Count + 1):
            cell = charts.Item(number).BottomRightCell
            rows, columns = max(rows, cell.Row), max(columns, cell.Column)
        return Area(sheet, 0, 0, rows, columns)

    def count_filled(self, area: Area) -> int:
        return int(self._sheet(area.sheet).Evaluate(f"COUNTA({address(area)})"))

    def obstacle_to_drawing(self, area: Area | None) -> str | None:
        if area is None:
            protected = self._book.api.ProtectStructure
            return "its structure is protected. Unprotect the workbook" if protected else None
        # It is None where only some of the cells are merged.
        if self._range(area).MergeCells is not False:
            return "it meets merged cells"
        return self.obstacle(area)

    def spills(self) -> bool:
        # Only an Excel with dynamic arrays has this property.
        return hasattr(self._worksheets.Item(1).Range("A1"), "Formula2")

    def draw(self, drawing: Drawing) -> None:
        if drawing.tab:
            self._start_sheet(drawing.sheet, drawing.tab)
        sheet = self._sheet(drawing.sheet)
        for area in drawing.cleared:
            self._range(area).Clear()
        for area, grid in drawing.values:
            self.write(area, grid)
        for area, style in drawing.styles:
            _apply(self._range(area), style)
        for column, width in drawing.widths.items():
            cell = self._range(Area(drawing.sheet, 0, column))
            if cell.ColumnWidth < width:
                cell.ColumnWidth = width
        for row, height in drawing.heights.items():
            self._range(Area(drawing.sheet, row, 0)).RowHeight = height
        self._entries.extend(drawing.formulas)
        self._contents.pop(drawing.sheet, None)
        for placed in drawing.charts:
            add_chart(sheet, self._range(placed.corner), placed)

    def _start_sheet(self, name: str, colour: str) -> None:
        # Add and Move both take the sheet to go before, so the last two then change places.
        last = self._worksheets.Item(self._worksheets.Count)
        added = self._worksheets.Add(last)
        added.Name = name
        last.Move(added)
        self._tabs.append(SheetTab(name, True, colour))
        sheet = self._sheet(name)
        sheet.Tab.Color = com_colour(colour)
        sheet.Activate()
        sheet.Application.ActiveWindow.DisplayGridlines = False
        try:
            page = sheet.PageSetup
            page.Orientation = xl.PageOrientation.xlLandscape
            page.Zoom, page.FitToPagesWide, page.FitToPagesTall = False, 1, False
        except Exception:
            # Excel refuses these on a machine that has no printer, and they only affect printing.
            return

    def show(self, area: Area) -> None:
        self._sheet(area.sheet).Activate()
        self._range(area).Select()

    def pdf(self, sheets: Sequence[str]) -> bytes:
        book = self._book.api
        showing = book.ActiveSheet
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "report.pdf"
            try:
                # The active sheet is exported with all the others that are selected.
                for i, name in enumerate(sheets):
                    self._sheet(name).Select(i == 0)
                book.ActiveSheet.ExportAsFixedFormat(xl.FixedFormatType.xlTypePDF, str(path))
            finally:
                # While several sheets are selected, whatever is typed goes into all of them.
                showing.Select(True)
            return read_bytes(path)


def _tab(sheet: Any) -> SheetTab:
    # A tab with no colour gives False.
    colour = sheet.Tab.Color
    shown = None if colour is False else "#" + int(colour).to_bytes(3, "little").hex().upper()
    return SheetTab(sheet.Name, sheet.Visible == xl.SheetVisibility.xlSheetVisible, shown)


def _apply(cells: Any, style: Style) -> None:
    if style.across:
        cells.Merge()
        cells.WrapText, cells.VerticalAlignment = True, xl.VAlign.xlVAlignTop
    if style.number_format and style.number_format != "General":
        cells.NumberFormat = style.number_format
    if style.bold or style.size or style.colour:
        font = cells.Font
        if style.bold:
            font.Bold = True
        if style.size:
            font.Size = style.size
        if style.colour:
            font.Color = com_colour(style.colour)
    if style.fill:
        cells.Interior.Color = com_colour(style.fill)
    if style.align:
        cells.HorizontalAlignment = _ALIGNMENTS[style.align]
    if style.rule:
        edge = cells.Borders.Item(xl.BordersIndex.xlEdgeBottom)
        edge.LineStyle, edge.Color = xl.LineStyle.xlContinuous, com_colour(style.rule)
