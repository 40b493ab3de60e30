"""Blocks of numbers. Each is a named range whose first row is its headings."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from xlmort.sheet.layout import look
from xlmort.sheet.layout.page import Page
from xlmort.sheet.port import MAX_ROWS, Area, Grid

TEXT = "text"
# How far formats reach for a table that grows sideways or is shaded.
_MOST_COLUMNS = 400
_MOST_SHADED_ROWS = 2000
_PRINTED_INPUT_ROWS = 41


def unsigned_zero(number_format: str) -> str:
    """A format with decimals, changed so that a figure which rounds to zero shows no sign.

    >>> unsigned_zero("+0.0%;-0.0%;0.0%")
    '[>=0.0005]+0.0%;[<=-0.0005]-0.0%;0.0%'
    """
    signed = re.fullmatch(r"\+(.+);-\1;\1", number_format)
    plain = signed[1] if signed else number_format
    if not (digits := re.fullmatch(r"[#,]*0\.(0+)(%?)", plain)):
        return number_format
    least = "0." + "0" * (len(digits[1]) + 2 * len(digits[2])) + "5"
    return f"[>={least}]{'+' if signed else ''}{plain};[<=-{least}]-{plain};{plain}"


@dataclass(frozen=True)
class Column:
    """A column's heading, and its number format or TEXT."""

    heading: str
    number_format: str = "0.00"
    bold: bool = False

    def properties(self) -> dict[str, Any]:
        """The XlsxWriter format properties of the cells under the heading."""
        if self.number_format == TEXT:
            return {"align": "left", "text_wrap": True, "bold": self.bold}
        return {
            "align": "right",
            "num_format": unsigned_zero(self.number_format),
            "bold": self.bold,
        }


def column_properties(columns: Sequence[Column]) -> list[dict[str, Any]]:
    """The format properties of each column. Text is indented if numbers are to its left."""
    is_text = [column.number_format == TEXT for column in columns]
    return [
        column.properties() | {"indent": int(j > 0 and is_text[j] and not is_text[j - 1])}
        for j, column in enumerate(columns)
    ]


def _headings(page: Page, columns: Sequence[Column]) -> None:
    lines = 1
    for j, (column, cells) in enumerate(zip(columns, column_properties(columns), strict=True)):
        style = page.canvas.format("header", align=cells["align"], indent=cells["indent"])
        page.put(page.row, j, column.heading or None, style)
        lines = max(lines, _wrapped_lines(column.heading, page.widths[j]))
    page.next_row(15 * lines + 4)


def _wrapped_lines(text: str, width: float) -> int:
    if "\n" in text:
        return text.count("\n") + 1
    lines, used = 1, -1
    for word in text.split():
        used += len(word) + 1
        if used > width:
            lines, used = lines + 1, len(word)
    return lines


def _body(page: Page, grid: Grid) -> None:
    """Write rows of values, which take their format from their column."""
    for row in grid:
        for j, value in enumerate(row):
            page.put(page.row, j, value)
        page.next_row()


@dataclass(frozen=True)
class Table:
    """A ruled table with room for a fixed number of rows."""

    name: str
    columns: Sequence[Column]
    rows: int
    ruled: bool = True

    def draw(self, page: Page) -> None:
        """Draw the headings and every row, whether it has values or not."""
        page.canvas.define(self.name, page.area(self.rows + 1, len(self.columns)))
        grid = page.canvas.values.get(self.name, [])[1:]
        _headings(page, self.columns)
        style = "ruled" if self.ruled else "cell"
        formats = [page.canvas.format(style, **cells) for cells in column_properties(self.columns)]
        for i in range(self.rows):
            for j, cell_format in enumerate(formats):
                page.put(page.row, j, grid[i][j] if i < len(grid) else None, cell_format)
            page.next_row(18 if self.ruled else None)

    def grid(self, rows: Grid) -> Grid:
        """The given rows, with the table's headings above them."""
        return [[column.heading for column in self.columns], *rows]


@dataclass(frozen=True)
class LongTable:
    """A table of any length, and so the last block of its sheet.

    With ``more``, any number of further columns follow in that format, under headings that are
    written with the values. With ``heat``, those columns are shaded from blue at ``-heat`` through
    white to red at ``heat``.
    """

    name: str
    columns: Sequence[Column]
    more: Column | None = None
    heat: float | None = None
    printed_columns: int | None = None
    lines: int = 1
    printed_rows: int | None = None

    def draw(self, page: Page) -> None:
        """Format the whole columns, freeze the headings and write the rows."""
        canvas, sheet, top, fixed = page.canvas, page.worksheet, page.row, len(self.columns)
        grid = canvas.values.get(self.name) or [[column.heading for column in self.columns]]
        canvas.define(self.name, page.area(len(grid), len(grid[0])))
        for j, cells in enumerate(column_properties(self.columns)):
            sheet.set_column(j, j, page.widths[j], canvas.format("cell", **cells))
        _headings(page, self.columns)
        if self.more:
            style = canvas.format("cell", **self.more.properties())
            sheet.set_column(fixed, _MOST_COLUMNS, page.widths[fixed], style)
            self._open_headings(page, top, grid)
        if self.heat:
            corners = top + 1, fixed, _MOST_SHADED_ROWS, _MOST_COLUMNS
            sheet.conditional_format(*corners, look.heat_scale(self.heat))
        if self.printed_columns:
            sheet.print_area(0, 0, MAX_ROWS - 1, self.printed_columns - 1)
        if self.printed_rows:
            sheet.print_area(0, 0, self.printed_rows, fixed - 1)
        if self.lines > 1:
            sheet.set_default_row(15 * self.lines + 6)
        page.freeze(fixed if self.more else 0)
        _body(page, grid[1:])

    def _open_headings(self, page: Page, top: int, grid: Grid) -> None:
        """Format the whole row, and colour those of its cells that come to hold a heading."""
        fixed = len(self.columns)
        upright = {"rotation": 90, "font_size": 8, "align": "center"} if self.heat else {}
        properties = {"bold": True, "align": "right", "valign": "vcenter", "num_format": "0"}
        page.worksheet.set_row(top, 22, page.canvas.format(None, **(properties | upright)))
        rule = {"type": "no_blanks", "format": page.canvas.workbook.add_format(look.HEADER_COLOURS)}
        page.worksheet.conditional_format(top, fixed, top, _MOST_COLUMNS, rule)
        for j, heading in enumerate(grid[0][fixed:], fixed):
            page.put(top, j, heading)


@dataclass(frozen=True)
class PasteArea:
    """Columns for the user's data. The name covers them whole, so deleting rows cannot break it.

    The name covers ``spare`` further columns, so that a wider paste does not lose its last ones.
    """

    name: str
    columns: Sequence[Column]
    spare: int = 0

    def draw(self, page: Page) -> None:
        """Colour the whole columns as input, and write the headings and any sample rows."""
        canvas, sheet = page.canvas, page.worksheet
        canvas.define(self.name, Area(sheet.name, 0, 0, MAX_ROWS, len(self.columns) + self.spare))
        for row, height in page.heights.items():
            # The columns' colour is for the data, not for the title above them.
            sheet.set_row(row, height, canvas.format())
        for j, column in enumerate(self.columns):
            properties = column.properties() | {"align": "right", "text_wrap": False}
            sheet.set_column(j, j, page.widths[j], canvas.format("pasted", **properties))
            page.put(page.row, j, column.heading, canvas.format("header", align="right"))
        # Thousands of rows of input would bury the results when the whole workbook is printed.
        sheet.print_area(0, 0, _PRINTED_INPUT_ROWS, len(self.columns) - 1)
        page.next_row(19)
        page.freeze()
        _body(page, canvas.values.get(self.name, []))
