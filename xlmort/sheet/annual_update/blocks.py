"""Blocks for results whose length is not known when the workbook is made.

An update writes values and never formats. So these blocks have room for the longest result, and
leave no mark where a shorter one ends.
"""

import math
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from xlsxwriter.utility import xl_rowcol_to_cell

from xlmort.sheet.layout import look
from xlmort.sheet.layout.page import Page
from xlmort.sheet.layout.tables import Column, LongTable, Table, column_properties
from xlmort.sheet.port import Area, Cell, Grid

# Formats for an OpenTable's columns: a figure that was rounded to text, and a remark that runs on.
FIGURE, REMARK = "@", "remark"
# The format of a label that runs on over the empty column beside it.
LABEL = "label"
_TOTALS = ("Total", "Opening", "Closing", "Liability at", "In force")


def without_minus_zero(digits: str, plus: str = "") -> str:
    """A number format that shows no sign on a figure that rounds to zero.

    >>> without_minus_zero("0.0%", "+")
    '[>=0.0005]+0.0%;[<=-0.0005]-0.0%;0.0%'
    """
    decimals = digits.partition(".")[2].count("0") + 2 * digits.endswith("%")
    half = f"0.{'0' * decimals}5"
    return f"[>={half}]{plus}{digits};[<=-{half}]-{digits};{digits}"


def _rule(page: Page, area: Area, formula: str, **properties: Any) -> None:
    """Format the rows of an area for which a formula holds. In it, {} is the row's first cell."""
    cell = xl_rowcol_to_cell(area.row, area.column, col_abs=True)
    rule = {"type": "formula", "criteria": "=" + formula.replace("{}", cell)}
    corners = area.row, area.column, area.row + area.rows - 1, area.column + area.columns - 1
    page.worksheet.conditional_format(
        *corners, rule | {"format": page.canvas.workbook.add_format(properties)}
    )


@dataclass(frozen=True)
class OpenTable(Table):
    """A table that is ruled only as far as it is filled. Its totals are in bold."""

    points: float = 18
    heading_lines: int = 1

    def draw(self, page: Page) -> None:
        """Draw the headings, which the values may reword, and leave room for every row."""
        canvas, area = page.canvas, page.area(self.rows + 1, len(self.columns))
        canvas.define(self.name, area)
        headings, *rows = canvas.values.get(self.name) or self.grid([])
        styles = column_properties(self.columns)
        for j, column in enumerate(self.columns):
            if column.number_format == REMARK:
                styles[j] = {"align": "left", "indent": 1, "font_size": 9, "font_color": look.GREY}
            elif column.number_format == LABEL:
                styles[j] = {"align": "left", "indent": 0}
            heading = canvas.format("header", align=styles[j]["align"], indent=styles[j]["indent"])
            page.put(page.row, j, headings[j] or None, heading)
        page.next_row(15 * self.heading_lines + 4)
        for i in range(self.rows):
            for j, style in enumerate(styles):
                value = rows[i][j] if i < len(rows) and j < len(rows[i]) else None
                page.put(page.row, j, value, canvas.format("cell", **style))
            page.next_row(self.points)
        body, ruled = area.part(1, 0, self.rows, area.columns), {"bottom": 1}
        ruled_grey = ruled | {"bottom_color": look.RULE}
        is_total = ",".join(f'LEFT({{}},{len(word)})="{word}"' for word in _TOTALS)
        _rule(page, body, f"OR({is_total})", bold=True, bg_color=look.PALE, **ruled_grey)
        _rule(page, body, '{}<>""', **ruled_grey)
        page.worksheet.ignore_errors({"number_stored_as_text": "A1:Z999"})


@dataclass(frozen=True)
class Paragraphs:
    """Labelled paragraphs, with a row for each line of up to ``width`` characters.

    If they outgrow the ``rows``, the last line is ``more``.
    """

    name: str
    rows: int
    width: int
    more: str
    label_width: int = 24

    def draw(self, page: Page) -> None:
        """Leave room for the lines, under a thin row that stands for a table's headings."""
        canvas = page.canvas
        canvas.define(self.name, page.area(self.rows + 1, 2))
        lines = canvas.values.get(self.name, [])[1:]
        page.next_row(2)
        label = canvas.format("cell", bold=True, font_size=10, font_color=look.NAVY)
        for i in range(self.rows):
            cells = lines[i] if i < len(lines) else (None, None)
            page.put(page.row, 0, cells[0], label)
            page.put(page.row, 1, cells[1], canvas.format("cell", font_size=10))
            page.next_row(13.5)

    def grid(self, paragraphs: Iterable[tuple[str, str]]) -> Grid:
        """The lines of these labels and texts, with a gap between paragraphs if there is room."""
        wrapped = [self._lines(label, text) for label, text in paragraphs]
        gap: list[list[Cell]] = [[None, None]]
        lines = [line for paragraph in wrapped for line in (*paragraph, *gap)][:-1]
        if len(lines) > self.rows:
            lines = [line for paragraph in wrapped for line in paragraph]
        if len(lines) > self.rows:
            lines = [*lines[: self.rows - 1], [None, self.more]]
        return [[None, None], *lines]

    def _lines(self, label: str, text: str) -> list[list[Cell]]:
        labels, lines = textwrap.wrap(label, self.label_width), textwrap.wrap(text, self.width)
        return [
            [labels[i] if i < len(labels) else None, lines[i] if i < len(lines) else None]
            for i in range(max(len(labels), len(lines)))
        ]


class _ScrollingPage(Page):
    def freeze(self, columns: int = 0) -> None:
        """Freeze nothing, as the rows above would fill the window."""


@dataclass(frozen=True)
class LastTable(LongTable):
    """A table of any length that has other tables above it, and so does not freeze its headings."""

    def draw(self, page: Page) -> None:
        """Draw the table from the page's current row."""
        super().draw(_ScrollingPage(page.canvas, page.worksheet, page.widths, page.row))


@dataclass(frozen=True)
class OptionalTable(LongTable):
    """A table of any length that leaves nothing to print once its headings are taken away."""

    def draw(self, page: Page) -> None:
        """Colour the headings only while they are there, and explain an empty sheet on screen."""
        top, canvas, sheet = page.row, page.canvas, page.worksheet
        super().draw(page)
        styles = column_properties(self.columns)
        for j, (column, style) in enumerate(zip(self.columns, styles, strict=True)):
            placing = {"align": style["align"], "indent": style["indent"], "valign": "vcenter"}
            page.put(top, j, column.heading, canvas.format(None, bold=True, **placing))
        rule = {"type": "no_blanks", "format": canvas.workbook.add_format(look.HEADER_COLOURS)}
        sheet.conditional_format(top, 0, top, len(self.columns) - 1, rule)
        message = "An update that has nothing for this sheet empties it, so that it is not printed."
        sheet.data_validation(0, 0, 0, 0, {"validate": "any", "input_message": message})


@dataclass(frozen=True)
class Tiles:
    """Figures in large type, side by side. Each has a named cell, and one for its caption."""

    names: Sequence[str]
    spans: Sequence[tuple[int, int]]

    def draw(self, page: Page) -> None:
        """Draw a row of figures and a row of captions, with each tile across its span."""
        edges = {"left": 5, "right": 5, "left_color": "#FFFFFF", "right_color": "#FFFFFF"}
        tile = {"bg_color": look.PALE, "align": "center", **edges}
        figure = {"font_size": 20, "bold": True, "font_color": look.NAVY, "valign": "bottom"}
        caption = {"font_size": 10, "font_color": look.GREY, "valign": "top"}
        for ending, style, points in (("", figure, 34), ("_caption", caption, 22)):
            cell_format = page.canvas.format(None, **tile, **style)
            for name, (first, last) in zip(self.names, self.spans, strict=True):
                page.canvas.define(name + ending, page.area(column=first))
                if last > first:
                    page.worksheet.merge_range(page.row, first, page.row, last, "", cell_format)
                value = page.canvas.values.get(name + ending, [[None]])[0][0]
                page.put(page.row, first, value, cell_format)
            page.next_row(points)


@dataclass(frozen=True)
class SampleLabel:
    """Shows ``text`` in place of an input sheet's caption, for as long as it holds the sample.

    It is a conditional format, which compares the count and the sum of the sheet's numbers with
    the sample's. So it goes as soon as anything is pasted, and needs no formula in a cell.
    """

    kind: str
    text: str

    def draw(self, page: Page) -> None:
        """Add the format, which takes up no rows."""
        canvas, name = page.canvas, f"input_{self.kind}"
        numbers = [c for row in canvas.values[name] for c in row if isinstance(c, int | float)]
        gap = f"ABS(SUM({name})-({math.fsum(numbers):.6f}))+ABS(COUNT({name})-{len(numbers)})"
        shown = canvas.workbook.add_format({"num_format": f';;;"{self.text}"'})
        caption = canvas.areas[f"source_{self.kind}"]
        rule = {"type": "formula", "criteria": f"={gap}<0.001", "format": shown}
        page.worksheet.conditional_format(*(caption.row, caption.column) * 2, rule)


@dataclass(frozen=True)
class Gap:
    """An empty row."""

    points: float = 8

    def draw(self, page: Page) -> None:
        """Leave the row."""
        page.next_row(self.points)


@dataclass(frozen=True)
class NewPage:
    """The start of a printed page."""

    def draw(self, page: Page) -> None:
        """Break the page above the current row."""
        page.worksheet.set_h_pagebreaks([*page.worksheet.hbreaks, page.row])


@dataclass(frozen=True)
class NoPrintArea:
    """Takes away a sheet's print area. Calc prints a hidden sheet that has one."""

    def draw(self, page: Page) -> None:
        """Forget any area that the blocks above have set."""
        page.worksheet.print_area_range = ""


def columns(*specifications: tuple[str, str]) -> list[Column]:
    """Columns from pairs of a heading and a number format."""
    return [Column(heading, number_format) for heading, number_format in specifications]
