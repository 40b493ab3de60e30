"""Showing a table whose columns depend on the data, such as one with a column for each group."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from xlsxwriter.utility import xl_rowcol_to_cell

from xlmort.sheet.layout import look
from xlmort.sheet.layout.book import Sheet
from xlmort.sheet.layout.live import spill, stored
from xlmort.sheet.layout.page import Page
from xlmort.sheet.layout.tables import unsigned_zero
from xlmort.sheet.port import Cell
from xlmort.sheet.templates import blocks
from xlmort.sheet.templates.cut_off import CUT_OFF, Feed
from xlmort.sheet.templates.formula_parts import quoted

# A table that is split by stratum starts with those columns, which are not shown.
_STRATUM = ("sex", "group")


@dataclass(frozen=True)
class WideFeed(Feed):
    """The hidden range behind a WideTable. ``nouns`` say what its rows and its columns are.

    The first ``leading`` columns after the stratum's are labels, and are not counted.
    """

    nouns: tuple[str, str] = ("rows", "columns")
    leading: int = 1

    @classmethod
    def of(
        cls,
        name: str,
        handle: str,
        table: str,
        room: Mapping[str, int],
        where: str = ", , ",
        leading: int = 1,
    ) -> "WideFeed":
        """The feed of a whole table. ``room`` has the noun and the number of rows, then columns.

        ``where`` is the sex, group and cause, with two commas between them.
        """
        (down, rows), (across, columns) = room.items()
        call, width = (
            f'MORT_TABLE({handle}, "{table}", , {where}',
            len(_STRATUM) + leading + columns,
        )
        source = f"{name}_rows"
        headings = (f'EXACT(INDEX({source}, 1, {j}) & "", "{s}")' for j in (1, 2) for s in _STRATUM)
        skipped = " + ".join(f"IF({heading}, 1, 0)" for heading in headings)
        parts = {
            source: f"={blocks.or_missing(f'{call}, {rows}, 1)', rows, width)}",
            f"{name}_skipped": f"=IFERROR({skipped}, 0)",
        }
        layout = blocks.feed(name, *[""] * width, rows=rows)
        whole = f"{call.rstrip(', ')})"
        return cls(layout, parts, True, whole=whole, nouns=(down, across), leading=leading)

    @property
    def columns(self) -> int:
        """How many columns there is room to show, including the leading ones."""
        return len(self.table.columns) - len(_STRATUM)

    def draw(self, page: Page) -> None:
        """Write the number of the stratum's columns, and spill the table below it."""
        (source, formula), (skipped, count) = self.parts.items()
        plain, width = page.canvas.format(), len(self.table.columns)
        page.canvas.define(skipped, page.area())
        page.worksheet.write_formula(page.row, 0, count, plain, page.canvas.values[skipped][0][0])
        page.next_row()
        spill(page, source, formula, page.area(self.table.rows + 1, width), [plain] * width)
        page.row += self.table.rows + 1

    def notice(self) -> str:
        """A formula for the notice, if there is no room for all the rows or all the columns."""
        _, skipped = self.parts
        counts = f"ROWS({self.whole}) - 1", f"COLUMNS({self.whole}) - {skipped} - {self.leading}"
        rooms, notice = (self.table.rows, self.columns - self.leading), '""'
        for noun, count, room in zip(self.nouns, counts, rooms, strict=True):
            advice = quoted(f" {noun} are shown. For all, enter ={self.whole} on a new sheet.")
            words = f'"{CUT_OFF}: only the first {room} of " & ({count}) & {advice}'
            notice = f"IF({count} > {room}, {words}, {notice})"
        return f'IFERROR({notice}, "")'


@dataclass(frozen=True)
class WideTable:
    """A WideFeed under its own headings, which is blank where the feed ends.

    labels: The heading and the number format of each of the feed's leading columns.
    turned: Whether the feed's columns are shown as rows.
    renamed: Parts of the feed's own headings, and the words that replace them.
    shades: For each size, from the largest, the colour of the values that are at least so large.
    """

    name: str
    feed: WideFeed
    labels: Mapping[str, str]
    number_format: str
    turned: bool = False
    renamed: Mapping[str, str] = field(default_factory=dict)
    shades: Mapping[float, str] = field(default_factory=dict)
    heading_lines: int = 1

    def draw(self, page: Page) -> None:
        """Write a formula in each cell, and colour the headings that come to be used."""
        canvas, sheet, top = page.canvas, page.worksheet, page.row
        size = self.feed.table.rows + 1, self.feed.columns
        rows, columns = size[::-1] if self.turned else size
        canvas.define(self.name, page.area(rows, columns))
        formats = [*self.labels.values(), *[self.number_format] * self.feed.columns]
        for i in range(rows):
            for j in range(columns):
                row, column = (j, i) if self.turned else (i, j)
                style = canvas.format(
                    "cell",
                    align="right" if j else "left",
                    num_format=unsigned_zero(formats[column]),
                    bold=not (i and j),
                    text_wrap=not i,
                    shrink=bool(i),
                )
                if row == 0 and column < len(self.labels):
                    page.put(page.row, j, list(self.labels)[column], style)
                else:
                    value = stored(self._value(page, row, column))
                    sheet.write_formula(page.row, j, self._formula(row, column), style, value)
            page.next_row(16 if i else 15 * self.heading_lines + 4)
        heading = {"type": "no_blanks", "format": canvas.workbook.add_format(look.HEADER_COLOURS)}
        sheet.conditional_format(top, 0, top, columns - 1, heading)
        for least, colour in self.shades.items():
            rule = {"type": "formula", "format": canvas.workbook.add_format({"bg_color": colour})}
            rule["criteria"] = f"=ABS(N({xl_rowcol_to_cell(top + 1, 1)}))>={least}"
            sheet.conditional_format(top + 1, 1, top + rows - 1, columns - 1, rule)

    def _formula(self, row: int, column: int) -> str:
        source, skipped = self.feed.parts
        heading, cell = (f"INDEX({source}, {i}, {skipped} + {column + 1})" for i in (1, row + 1))
        for part, words in self.renamed.items() if row == 0 else ():
            cell = f'SUBSTITUTE({cell}, "{part}", "{words}")'
        # In Excel, the columns that the source does not spill into would read as zeros.
        return f'=IFERROR(IF(LEN({heading}) = 0, "", {cell}), "")'

    def _value(self, page: Page, row: int, column: int) -> Cell:
        grid, [[skipped]] = (page.canvas.values[name] for name in self.feed.parts)
        column += int(float(str(skipped)))
        value = grid[row][column] if row < len(grid) and column < len(grid[row]) else None
        for part, words in self.renamed.items() if row == 0 and isinstance(value, str) else ():
            value = str(value).replace(part, words)
        return value


def wide_feeds(sheets: Sequence[Sheet]) -> list[WideFeed]:
    """The feeds of the sheets' wide tables, to go on the hidden sheet."""
    return [b.feed for sheet in sheets for b in sheet.blocks if isinstance(b, WideTable)]
