"""Blocks that hold formulas. Each stores its value, so that a preview shows numbers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from xlmort.sheet.layout import look
from xlmort.sheet.layout.book import Block
from xlmort.sheet.layout.page import Page, font_size
from xlmort.sheet.layout.tables import Table, column_properties
from xlmort.sheet.port import Area, Cell, CellError

_LONGEST_ARRAY_FORMULA = 255
_LABEL_STEP, _HEAT_ROW_POINTS = 5, 5.25


class Live:
    """A block that gives names to formulas."""

    def formulas(self) -> Mapping[str, str]:
        """Each formula, by the name of the cells that it fills."""
        raise NotImplementedError


def stored(value: Cell) -> Cell:
    """The value to store with a formula.

    Blanks and errors become a space, as XlsxWriter takes empty text to mean that there is no value.
    """
    return " " if value in ("", None) or isinstance(value, CellError) else value


def _short(formula: str) -> str:
    """An array formula, without its spaces if that is needed for Excel to enter it again."""
    if len(formula) <= _LONGEST_ARRAY_FORMULA:
        return formula
    pieces = formula.split('"')
    # Every second piece is text in quotes.
    pieces[::2] = [piece.replace(" ", "") for piece in pieces[::2]]
    return '"'.join(pieces)


def spill(
    page: Page,
    name: str,
    formula: str,
    area: Area,
    formats: Sequence[Any],
    headings: Sequence[Any] = (),
) -> None:
    """Write a dynamic array over its whole range: Calc keeps that size, and Excel spills afresh.

    ``formats`` are those of its columns, and ``headings`` those of its first row, if they differ.
    """
    headings = headings or formats
    page.canvas.define(name, area)
    grid = page.canvas.values.get(name, [[""]])
    corners = (area.row, area.column, area.row + area.rows - 1, area.column + area.columns - 1)
    first = stored(grid[0][0]) if name in page.canvas.values else ""
    page.worksheet.write_dynamic_array_formula(*corners, _short(formula), headings[0], first)
    for i in range(area.rows):
        for j in range(1 if i == 0 else 0, area.columns):
            value = grid[i][j] if i < len(grid) and j < len(grid[i]) else None
            written = None if isinstance(value, CellError) or value == "" else value
            page.put(area.row + i, area.column + j, written, (formats if i else headings)[j])


@dataclass(frozen=True)
class Sentence(Live):
    """Text made by a formula, across the sheet."""

    name: str
    formula: str
    style: str = "lead"
    lines: int = 2

    def formulas(self) -> Mapping[str, str]:
        """The sentence's one formula."""
        return {self.name: self.formula}

    def draw(self, page: Page) -> None:
        """Write the formula across one row."""
        page.canvas.define(self.name, page.area())
        style, value = page.canvas.format(self.style), page.canvas.values[self.name][0][0]
        page.span(None, style)
        page.worksheet.write_formula(page.row, 0, self.formula, style, stored(value))
        page.next_row(self.lines * font_size(self.style) * 1.33 + 6)


@dataclass(frozen=True)
class Step(Live):
    """A labelled formula, with its text below it. An error's reason spills into the cell beside."""

    name: str
    label: str
    formula: str
    number_format: str = "General"

    def formulas(self) -> Mapping[str, str]:
        """The step's one formula."""
        return {self.name: self.formula}

    def draw(self, page: Page) -> None:
        """Write the label and the formula, and the formula's text in the row below."""
        canvas = page.canvas
        page.put(page.row, 0, self.label, canvas.format("cell", bold=True))
        style = canvas.format("cell", align="left", num_format=self.number_format)
        spill(page, self.name, self.formula, page.area(column=1), [style])
        page.next_row(18)
        page.put(page.row, 0, None, canvas.format("ruled"))
        style = canvas.format("ruled", font_size=9, font_color=look.GREY, text_wrap=True)
        page.span(self.formula, style, first=1)
        page.next_row(12 * page.lines_for(self.formula, "note", first=1) + 4)


@dataclass(frozen=True)
class LiveTable(Live):
    """A Table filled by named formulas, which share its columns equally.

    If ``headed``, they bring their own headings, as MORT_TABLE does. ``texts`` are defined names
    for pieces of text, which keep a formula within the 255 characters that Excel can enter again.
    """

    table: Table
    parts: Mapping[str, str]
    headed: bool = False
    texts: Mapping[str, str] = field(default_factory=dict)

    def formulas(self) -> Mapping[str, str]:
        """The formulas of the parts, and the constants for ``texts``."""
        return {**self.parts, **self._constants()}

    def _constants(self) -> dict[str, str]:
        return {name: f'="{text}"' for name, text in self.texts.items()}

    def draw(self, page: Page) -> None:
        """Draw the empty table, and spill each part into its columns."""
        table, skipped = self.table, int(not self.headed)
        table.draw(page)
        Names(self._constants()).draw(page)
        area, width = page.canvas.areas[table.name], len(table.columns) // len(self.parts)
        style = "ruled" if table.ruled else "cell"
        formats = [page.canvas.format(style, **cells) for cells in column_properties(table.columns)]
        for i, (name, formula) in enumerate(self.parts.items()):
            part = area.part(skipped, i * width, area.rows - skipped, width)
            spill(page, name, formula, part, formats[i * width :])


@dataclass(frozen=True)
class Figures(Live):
    """A Table whose rows are each a label and formulas.

    ``rows`` gives each row's name and contents. A formula that fails shows a dash.
    """

    table: Table
    rows: Mapping[str, Sequence[str]]

    def formulas(self) -> Mapping[str, str]:
        """A formula for each figure.

        A row's first figure has the row's name, and later ones have a number added.
        """
        return {
            f"{name}_{j}" if j > 1 else name: f'=IFERROR({formula}, "-")'
            for name, (_, *row) in self.rows.items()
            for j, formula in enumerate(row, 1)
        }

    def draw(self, page: Page) -> None:
        """Draw the empty table, and write the labels and formulas into it."""
        canvas, top, formulas = page.canvas, page.row + 1, iter(self.formulas().items())
        self.table.draw(page)
        styles = [canvas.format("ruled", **c) for c in column_properties(self.table.columns)]
        for i, (label, *row) in enumerate(self.rows.values(), top):
            page.put(i, 0, label, styles[0])
            for j, (name, formula) in zip(range(1, len(row) + 1), formulas, strict=False):
                canvas.define(name, Area(page.worksheet.name, i, j, 1, 1))
                value = stored(canvas.values[name][0][0])
                page.worksheet.write_formula(i, j, formula, styles[j], value)


@dataclass(frozen=True)
class Cells:
    """A name for the values of the Fields from ``first`` to ``last``.

    If ``labelled``, it covers their labels too, which makes it a range of options.
    """

    name: str
    first: str
    last: str
    labelled: bool = False

    def draw(self, page: Page) -> None:
        """Define the name. It takes up no rows."""
        first, last = page.canvas.areas[self.first], page.canvas.areas[self.last]
        rows, label_columns = last.row - first.row + 1, 1 if self.labelled else 0
        page.canvas.define(self.name, first.part(0, -label_columns, rows, 1 + label_columns))


@dataclass(frozen=True)
class Mirror:
    """A Table that shows the rows under the headings of the named range ``source``.

    Padding and failures are shown as blanks.
    """

    table: Table
    source: str
    lines: int = 1

    def draw(self, page: Page) -> None:
        """Draw the table, with a formula in each cell that reads one cell of the source."""
        table, top, grid = self.table, page.row + 1, page.canvas.values[self.source]
        table.draw(page)
        for j, cells in enumerate(column_properties(table.columns)):
            style = page.canvas.format("ruled" if table.ruled else "cell", **cells)
            for i in range(table.rows):
                formula = _part_of(self.source, i + 2, j + 1)
                value = grid[i + 1][j] if len(grid) > 1 else None
                page.worksheet.write_formula(top + i, j, formula, style, stored(value))
                page.worksheet.set_row(top + i, 15 * self.lines + 3)


def _part_of(source: str, row: int, column: int) -> str:
    return f'=IF(ISERROR(INDEX({source}, 1, 1)), "", IFERROR(INDEX({source}, {row}, {column}), ""))'


@dataclass(frozen=True)
class HeatMap:
    """A named table of one stratum's years by ages, shown as shading without the numbers.

    The table has ``rows`` years and up to ``columns`` ages. Its years are in the first column, or
    in the second if it is split by sex.
    """

    source: str
    rows: int
    columns: int

    def draw(self, page: Page) -> None:
        """Spill the values with their numbers hidden, shade them, and label every fifth."""
        canvas, top, source = page.canvas, page.row + 1, self.source
        grid = canvas.values[source]
        year_column = f"IF(ISNUMBER(INDEX({source}, 2, 1)), 1, 2)"
        skipped = 0 if len(grid) > 1 and isinstance(grid[1][0], float) else 1

        def value(i: int, j: int) -> Cell:
            cell = grid[i][j + skipped] if i < len(grid) and j + skipped < len(grid[i]) else None
            return cell if isinstance(cell, float) else None

        def label(i: int, j: int, last_row: int, last_column: int) -> None:
            cell = f"INDEX({source}, {i + 1}, {year_column} + {j})"
            style = canvas.format("caption", num_format="0", align="left" if j else "right")
            page.worksheet.merge_range(top + i - 1, j, last_row, last_column, "", style)
            formula = f'=IF(ISNUMBER({cell}), {cell}, "")'
            page.worksheet.write_formula(top + i - 1, j, formula, style, stored(value(i, j)))

        for i in range(1, self.rows, _LABEL_STEP):
            label(i, 0, top + min(i + _LABEL_STEP - 1, self.rows) - 1, 0)
        for j in range(1, self.columns, _LABEL_STEP):
            label(0, j, top - 1, min(j + _LABEL_STEP - 1, self.columns))
        cells = (
            f"INDEX({source}, 2, {year_column} + 1):"
            f"INDEX({source}, {self.rows + 1}, {year_column} + {self.columns})"
        )
        hidden = canvas.format(num_format=";;;")
        corners = top, 1, top + self.rows - 1, self.columns
        # In Excel, the columns that the source does not spill into would read as zeros.
        formula = _short(f'=IF(ISNUMBER({cells}), {cells}, "")')
        page.worksheet.write_dynamic_array_formula(*corners, formula, hidden, stored(value(1, 1)))
        for i in range(1, self.rows + 1):
            for j in range(2 if i == 1 else 1, self.columns + 1):
                page.put(top + i - 1, j, value(i, j), hidden)
        page.worksheet.conditional_format(*corners, look.heat_scale(3))
        for i in range(self.rows + 1):
            page.next_row(_HEAT_ROW_POINTS if i else 15)


@dataclass(frozen=True)
class Names:
    """Defined names that are formulas or constants, and take up no cells."""

    definitions: Mapping[str, str]

    def draw(self, page: Page) -> None:
        """Define the names."""
        for name, formula in self.definitions.items():
            page.canvas.workbook.define_name(name, formula)


@dataclass(frozen=True)
class Workings:
    """Blocks that go on a live template's hidden sheet of workings, wherever they are declared."""

    blocks: Sequence[Block]

    def draw(self, page: Page) -> None:
        """Draw nothing here, as ``building.build`` moves the blocks to the hidden sheet."""
