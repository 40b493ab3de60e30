"""A worksheet being drawn from the top down, and the book that it is in."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from xlmort.sheet.layout import look
from xlmort.sheet.port import Area, Cell, Grid

ROW_PIXELS = 20
LISTS_SHEET = "Lists"
_LONGEST_TYPED_LIST = 255


@dataclass
class Canvas:
    """An XlsxWriter workbook, the values for its named ranges, and the names defined so far."""

    workbook: Any
    values: Mapping[str, Grid]
    areas: dict[str, Area] = field(default_factory=dict)
    deferred: list[Callable[[], None]] = field(default_factory=list)
    lists: list[tuple[Cell, ...]] = field(default_factory=list)
    _formats: dict[str, Any] = field(default_factory=dict)

    def format(self, style: str | None = None, **changes: Any) -> Any:
        """The XlsxWriter format for one of ``look.STYLES``, with any properties changed."""
        properties = look.FONT | (look.STYLES[style] if style else {}) | changes
        key = repr(sorted(properties.items()))
        if key not in self._formats:
            self._formats[key] = self.workbook.add_format(properties)
        return self._formats[key]

    def define(self, name: str, area: Area) -> None:
        """Name an area."""
        self.areas[name] = area
        self.workbook.define_name(name, f"={area.reference}")

    def drop_down(self, choices: Sequence[Cell]) -> list[Cell] | str:
        """The source of a drop-down list.

        That is the choices themselves, or a range that holds them if they are too long for Excel.
        """
        if len(",".join(map(str, choices))) <= _LONGEST_TYPED_LIST:
            return list(choices)
        if tuple(choices) not in self.lists:
            self.lists.append(tuple(choices))
        column = self.lists.index(tuple(choices))
        return f"={Area(LISTS_SHEET, 0, column, len(choices), 1).reference}"


@dataclass
class Page:
    """A worksheet that is being drawn. ``row`` is where the next block goes."""

    canvas: Canvas
    worksheet: Any
    widths: Sequence[float]
    row: int = 0
    heights: dict[int, float] = field(default_factory=dict)

    @property
    def pixels(self) -> int:
        """The total width of the sheet's columns, in pixels."""
        return sum(int(width * 7 + 5) for width in self.widths)

    def area(self, rows: int = 1, columns: int = 1, column: int = 0) -> Area:
        """An area that starts in the current row."""
        return Area(self.worksheet.name, self.row, column, rows, columns)

    def put(self, row: int, column: int, value: Cell, cell_format: Any = None) -> None:
        """Write a value by its type, so that text never turns into a formula or a link."""
        if value is None:
            self.worksheet.write_blank(row, column, None, cell_format)
        elif isinstance(value, int | float):
            self.worksheet.write_number(row, column, value, cell_format)
        else:
            self.worksheet.write_string(row, column, str(value), cell_format)

    def span(self, value: Cell, cell_format: Any, first: int = 0) -> None:
        """Write across the rest of the current row."""
        if len(self.widths) - first > 1:
            self.worksheet.merge_range(
                self.row, first, self.row, len(self.widths) - 1, "", cell_format
            )
        self.put(self.row, first, value, cell_format)

    def lines_for(self, text: str, style: str, first: int = 0) -> int:
        """How many lines wrapped text takes. Excel does not fit the height of merged cells."""
        per_line = sum(self.widths[first:]) * 1.05 * 11 / font_size(style)
        return max(math.ceil(len(text) / per_line), 1)

    def next_row(self, points: float | None = None) -> None:
        """Move to the next row, giving the row just drawn a height if ``points`` is given."""
        if points:
            self.worksheet.set_row(self.row, points)
            self.heights[self.row] = points
        self.row += 1

    def freeze(self, columns: int = 0) -> None:
        """Keep the rows drawn so far in view, and repeat the last of them on each printed page."""
        self.worksheet.freeze_panes(self.row, columns)
        self.worksheet.repeat_rows(self.row - 1)


def font_size(style: str) -> float:
    """A style's size in points."""
    return look.STYLES[style].get("font_size", look.FONT["font_size"])
