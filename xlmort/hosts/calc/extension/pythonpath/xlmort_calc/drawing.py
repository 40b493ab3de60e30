"""Formats, formulas and new sheets. xlmort.sheet.drawing describes what is asked for."""

from __future__ import annotations

from typing import Any

import uno
from com.sun.star.awt.FontWeight import BOLD
from com.sun.star.lang import Locale
from com.sun.star.table import BorderLine2
from com.sun.star.table.CellVertJustify2 import TOP

# Lengths are in hundredths of a millimetre.
POINT, _CHARACTER = 2540 / 72, 200
_PAGE_STYLE = "xlmort"
_A4 = 29_700, 21_000
_ENGLISH = Locale("en", "US", "")


def colour(text: str) -> int:
    """A colour such as "#1F3A5F" as UNO takes it."""
    return int(text[1:], 16)


def format_key(model: Any, number_format: str) -> int:
    """The key of a format that is written in English, with the document's own separators."""
    formats, own = model.NumberFormats, Locale()
    if number_format == "General":
        return formats.getStandardIndex(own)
    return formats.addNewConverted(number_format, _ENGLISH, own)


def start_sheet(model: Any, name: str, tab: str) -> None:
    """Add a sheet at the end, which prints one page wide."""
    model.Sheets.insertNewByName(name, model.Sheets.Count)
    pages = model.StyleFamilies.getByName("PageStyles")
    if not pages.hasByName(_PAGE_STYLE):
        page = model.createInstance("com.sun.star.style.PageStyle")
        pages.insertByName(_PAGE_STYLE, page)
        page.IsLandscape, page.Width, page.Height = True, *_A4
        page.HeaderIsOn, page.ScaleToPagesX, page.ScaleToPagesY = False, 1, 0
    sheet = model.Sheets.getByName(name)
    sheet.TabColor, sheet.PageStyle = colour(tab), _PAGE_STYLE
    if controller := model.CurrentController:
        controller.ActiveSheet = sheet
        controller.ShowGrid = False


def apply_style(model: Any, cells: Any, style: dict[str, Any]) -> None:
    """Change what a Style sets, and nothing else."""
    if style["across"]:
        cells.merge(True)
        cells.IsTextWrapped, cells.VertJustify = True, TOP
    if style["number_format"]:
        cells.NumberFormat = format_key(model, style["number_format"])
    if style["bold"]:
        cells.CharWeight = BOLD
    if style["size"]:
        cells.CharHeight = style["size"]
    if style["colour"]:
        cells.CharColor = colour(style["colour"])
    if style["fill"]:
        cells.CellBackColor = colour(style["fill"])
    if style["align"]:
        cells.HoriJustify = uno.Enum("com.sun.star.table.CellHoriJustify", style["align"].upper())
    if style["rule"]:
        line = BorderLine2()
        line.Color, line.LineWidth = colour(style["rule"]), 18
        cells.BottomBorder2 = line


def resize(sheet: Any, widths: dict[str, float], heights: dict[str, float]) -> None:
    """Widen columns and set the heights of rows. JSON has made text of their numbers."""
    for number, characters in widths.items():
        column = sheet.Columns.getByIndex(int(number))
        column.Width = max(column.Width, int(characters * _CHARACTER))
    for number, points in heights.items():
        sheet.Rows.getByIndex(int(number)).Height = int(points * POINT)


def enter(cells: Any, formula: str) -> None:
    """Enter a formula, as an array if it is for several cells."""
    if cells.Rows.Count == cells.Columns.Count == 1:
        cells.getCellByPosition(0, 0).Formula = formula
    else:
        cells.ArrayFormula = formula
