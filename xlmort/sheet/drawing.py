"""The part of the workbook port that needs a running spreadsheet: formulas, formats and charts.

Calc and Excel for Windows supply it. A workbook in a file or in memory does not, as nothing there
would calculate a MORT_ formula or print a page, and nor does Excel for Mac.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol, runtime_checkable

from xlmort.charts.native import FIRST_ROW, HEADING_ROW, NativeChart, NativeSeries, line_width
from xlmort.errors import InputError
from xlmort.sheet.port import Area, Cell, Grid, Workbook

# A chart's size in points, and the share of its width that its plot takes at most.
CHART_WIDTH, CHART_HEIGHT, _PLOT_SHARE = 480, 310, 0.85
# Excel allows no more characters between two quotes in a formula.
_LONGEST_LITERAL = 250


class SheetTab(NamedTuple):
    """A sheet as its tab shows it. The colour is such as "#1F3A5F"."""

    name: str
    visible: bool = True
    colour: str | None = None


@dataclass(frozen=True)
class Style:
    """How cells look. What is None or False is left as it is.

    ``across`` joins the cells into one that wraps its text, and ``rule`` is a line below them.
    """

    number_format: str | None = None
    bold: bool = False
    size: float | None = None
    colour: str | None = None
    fill: str | None = None
    align: str | None = None
    across: bool = False
    rule: str | None = None


@dataclass(frozen=True)
class PlacedChart:
    """A chart whose top left corner is at a cell, over the range that holds its points."""

    corner: Area
    native: NativeChart
    points: Area

    def heading(self, series: NativeSeries) -> Area:
        """The cell that names a series."""
        return self.points.part(HEADING_ROW, series.y_column, 1, 1)

    def column(self, series: NativeSeries, column: int) -> Area:
        """As many cells of one column as a series has points."""
        return self.points.part(FIRST_ROW, column, series.rows, 1)

    def line_width(self, series: NativeSeries) -> float:
        """The width of a series' line in points."""
        return line_width(series.mark, CHART_WIDTH * _PLOT_SHARE)


@dataclass
class Drawing:
    """What to put on one sheet. With a ``tab`` colour, the sheet is a new one.

    Formulas are written as Excel takes them in English. One over several cells is an array.
    Widths are in characters and never narrow a column, and heights are in points.
    """

    sheet: str
    tab: str | None = None
    cleared: list[Area] = field(default_factory=list)
    values: list[tuple[Area, Grid]] = field(default_factory=list)
    formulas: list[tuple[Area, str]] = field(default_factory=list)
    styles: list[tuple[Area, Style]] = field(default_factory=list)
    widths: dict[int, float] = field(default_factory=dict)
    heights: dict[int, float] = field(default_factory=dict)
    charts: list[PlacedChart] = field(default_factory=list)

    def put(self, area: Area, value: Cell, style: Style | None = None) -> None:
        """Put a value in an area's first cell, and give all of it a style. Text stays text."""
        if value is not None:
            self.values.append((area.part(0, 0, 1, 1), [[value]]))
        if style:
            self.styles.append((area, style))

    def enter(self, area: Area, formula: str, style: Style | None = None) -> None:
        """Enter a formula: in the first of cells that are joined, and otherwise over the area."""
        self.formulas.append((area.part(0, 0, 1, 1) if style and style.across else area, formula))
        self.put(area, None, style)


@runtime_checkable
class LiveWorkbook(Workbook, Protocol):
    """A Workbook that is open in a spreadsheet with the MORT_ functions."""

    def tabs(self) -> list[SheetTab]:
        """Every sheet, in order."""

    def extent(self, sheet: str) -> Area:
        """A sheet from A1 as far as its cells in use and its charts reach."""

    def count_filled(self, area: Area) -> int:
        """How many cells hold anything, even a formula that shows nothing."""

    def obstacle_to_drawing(self, area: Area | None) -> str | None:
        """Why an area cannot be cleared and drawn on or, for None, why no sheet can be added."""

    def spills(self) -> bool:
        """Whether an array formula grows and shrinks with its result."""

    def draw(self, drawing: Drawing) -> None:
        """Clear, and then write the values, styles, formulas and charts."""

    def show(self, area: Area) -> None:
        """Select an area, and bring it into view."""

    def pdf(self, sheets: Sequence[str]) -> bytes:
        """These sheets as they would be printed."""


def live(book: Workbook, button: str) -> LiveWorkbook:
    """The workbook, if a button can draw on it."""
    if not isinstance(book, LiveWorkbook):
        raise InputError(
            f"{button} needs a workbook that is open in Excel for Windows or LibreOffice Calc."
        )
    return book


def literal(text: str) -> str:
    """Any text as part of a formula, in which it stays that text.

    >>> print(literal('a "b" c' + chr(10) + "=1"))
    "a ""b"" c" & CHAR(10) & "=1"
    """
    pieces = re.findall(rf"[\x00-\x1f]|[^\x00-\x1f]{{1,{_LONGEST_LITERAL // 2}}}", text)
    parts = (
        f"CHAR({ord(piece)})" if piece < " " else '"' + piece.replace('"', '""') + '"'
        for piece in pieces
    )
    return " & ".join(parts) or '""'


def address(area: Area) -> str:
    """An area as a formula on its own sheet refers to it, such as $B$2."""
    return area.reference.rpartition("!")[2]


def call(function: str, *arguments: str | None) -> str:
    """A function's call, in which None is an argument that is left out.

    >>> call("MORT_FIT", '"lc"', "$B$2", None, "$B$4", None)
    'MORT_FIT("lc", $B$2, , $B$4)'
    """
    listed = ", ".join(argument or "" for argument in arguments)
    return f"{function}({listed.rstrip(', ')})"
