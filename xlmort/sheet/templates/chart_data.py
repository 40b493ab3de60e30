"""The hidden ranges that bring a report's tables to a template's charts and shown tables."""

from collections.abc import Mapping, Sequence

from xlmort.sheet.layout.book import Block, Sheet
from xlmort.sheet.layout.live import LiveTable, Mirror, Sentence
from xlmort.sheet.layout.tables import Column, Table
from xlmort.sheet.templates import blocks

_WIDEST = 20


def item(handle: str, row: int) -> str:
    """The value in a row of the summary, counted from 1."""
    return f'INDEX(MORT_TABLE({handle}, "summary"), {row + 1}, 2)'


def rows_of(handle: str, table: str, columns: str, where: str, rows: int) -> str:
    """Part of a table, padded. ``where`` is the sex, group and cause, with two commas."""
    return f'MORT_TABLE({handle}, "{table}", {columns}, {where}, {rows})'


class ChartData:
    """Gathers them, for one hidden sheet. ``where`` is as for rows_of."""

    def __init__(self) -> None:
        self._blocks: list[Block] = []

    def sheet(self, *others: Block) -> Sheet:
        """All that have been made."""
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
        """Some columns of a table, for a chart.

        If ``unless`` is true, it holds only the first column of the feed that it is ``like``: Calc
        would otherwise number a series with no x from 1, and stretch the axis.
        """
        live = blocks.table_feed(name, handle, table, columns, rows, where, logs)
        if unless:
            first = ",".join(["1", *"0" * (len(columns) - 1)])
            live = blocks.unless(unless, live, f"IF({{{first}}}, {like}_rows, NA())")
        self._blocks.append(live)
        return live.table

    def computed(self, name: str, columns: Mapping[str, str], rows: int) -> Table:
        """A formula for each column, which brings a heading and so many rows."""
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
        """Some columns of a table, under headings of our own."""
        self.of(name, handle, table, list(columns), rows, where)
        return Mirror(Table(name, list(columns.values()), rows, ruled), f"{name}_rows")

    def label(self, name: str, words: str) -> str:
        """The name of a title or legend made by a formula, which is blank if that fails."""
        self._blocks.append(Sentence(name, f'=IFERROR({words}, " ")', "caption", 1))
        return name
