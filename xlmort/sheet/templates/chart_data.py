"""The hidden ranges that bring a result's tables to a template's charts and visible tables.

Such a range is called a feed.
"""

from collections.abc import Mapping, Sequence

from xlmort.sheet.layout.book import Block, Sheet
from xlmort.sheet.layout.live import LiveTable, Mirror, Sentence
from xlmort.sheet.layout.tables import Column, Table
from xlmort.sheet.templates import blocks

_WIDEST = 20


def item(handle: str, row: int) -> str:
    """A formula for the value in a row of a handle's summary, counted from 1."""
    return f'INDEX(MORT_TABLE({handle}, "summary"), {row + 1}, 2)'


def rows_of(handle: str, table: str, columns: str, where: str, rows: int) -> str:
    """A formula for part of a table, padded to a number of rows.

    ``where`` is the sex, group and cause, with two commas between them.
    """
    return f'MORT_TABLE({handle}, "{table}", {columns}, {where}, {rows})'


class ChartData:
    """Collects a template's feeds for one hidden sheet. ``where`` is as for ``rows_of``."""

    def __init__(self) -> None:
        self._blocks: list[Block] = []

    def sheet(self, *others: Block) -> Sheet:
        """The hidden sheet, with every feed made so far and then ``others``."""
        return Sheet("Chart data", [14] * _WIDEST, [*self._blocks, *others], "hidden")

    def of(
        self,
        name: str,
        handle: str,
        table: str,
        columns: Sequence[str],
        rows: int,
        where: str = ", , ",
        logs: bool = False,
        unless: str = "",
        like: str = "",
    ) -> Table:
        """Add a feed of some columns of a table, and return it for a chart to read.

        While the formula ``unless`` is true, the feed holds only the first column of the feed named
        ``like``. Calc would otherwise number a series with no x from 1, and stretch the axis.
        """
        live = blocks.table_feed(name, handle, table, columns, rows, where, logs)
        if unless:
            first = ",".join(["1", *"0" * (len(columns) - 1)])
            live = blocks.unless(unless, live, f"IF({{{first}}}, {like}_rows, NA())")
        self._blocks.append(live)
        return live.table

    def computed(self, name: str, columns: Mapping[str, str], rows: int) -> Table:
        """Add a feed with a formula for each column, which gives a heading and ``rows`` rows."""
        parts = {
            f"{name}_{j}": f"={blocks.or_missing(formula, rows)}"
            for j, formula in enumerate(columns.values())
        }
        table = blocks.feed(name, *columns, rows=rows)
        self._blocks.append(LiveTable(table, parts, headed=True))
        return table

    def shown(
        self,
        name: str,
        handle: str,
        table: str,
        columns: Mapping[str, Column],
        rows: int,
        where: str = ", , ",
        ruled: bool = True,
    ) -> Mirror:
        """Add a feed of some columns of a table, and return a block that shows them.

        ``columns`` gives the heading and format under which each column is shown.
        """
        self.of(name, handle, table, list(columns), rows, where)
        return Mirror(Table(name, list(columns.values()), rows, ruled), f"{name}_rows")

    def label(self, name: str, words: str) -> str:
        """Add a title or legend that is made by a formula, and return its name.

        It is blank if the formula fails.
        """
        self._blocks.append(Sentence(name, f'=IFERROR({words}, " ")', "caption", 1))
        return name
