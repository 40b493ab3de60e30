"""The hidden ranges that bring a result's tables to a template's charts and visible tables.

Such a range is called a feed.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from xlmort.charts.declaration import Chart
from xlmort.charts.native import native_chart
from xlmort.sheet.layout.book import Block, Sheet
from xlmort.sheet.layout.charts import Charts
from xlmort.sheet.layout.live import Mirror, Sentence
from xlmort.sheet.layout.native_charts import ChartFormula, RangeChart
from xlmort.sheet.layout.tables import Column, Table
from xlmort.sheet.templates import blocks
from xlmort.sheet.templates.building import missing
from xlmort.sheet.templates.cut_off import Feed

_WIDEST = 130


def item(handle: str, row: int) -> str:
    """A formula for the value in a row of a handle's summary, counted from 1."""
    return f'INDEX(MORT_TABLE({handle}, "summary"), {row + 1}, 2)'


def residual_feed(name: str, fit: str, years: int, ages: int) -> Feed:
    """The feed of a HeatMap of a fit's residuals, for the sex in the input of that name."""
    call = f'MORT_TABLE({fit}, "residuals", , sex'
    formula = "=" + blocks.or_missing(f"{call}, , , {years}, 1)", years, ages + 2)
    table = blocks.feed(name, *[""] * (ages + 2), rows=years)
    return Feed(table, {name: formula}, headed=True, whole=f"{call})")


@dataclass(frozen=True)
class Layer:
    """One result's share of a chart that shows several, with its own colour and name."""

    chart: RangeChart
    label: str = ""
    colour: str = ""


class ChartData:
    """Collects a template's feeds for one hidden sheet.

    ``where`` is the sex, group and cause of a table's rows, with two commas between them.
    """

    def __init__(self) -> None:
        self._blocks: list[Block] = []
        self._ranges: dict[str, str] = {}
        self._notices = 0

    def chart(
        self,
        chart: Chart,
        handle: str,
        *,
        sex: str = "",
        group: str = "",
        cause: str = "",
        age: str = "",
        unless: str = "",
        title: str = "",
    ) -> RangeChart:
        """Add the feed of a declared chart, and return the native chart that reads it.

        ``handle``, ``sex``, ``group``, ``cause`` and ``age`` are names of cells, or formulas. The
        chart is empty while the handle is an error or the formula ``unless`` is true.
        """
        native = native_chart(chart)
        nothing = missing(native.rows, native.columns)
        arguments = ", ".join([handle, f'"{chart.name}"', sex, group, cause, age]).rstrip(", ")
        formula = f"IF(ISERROR({handle}), {nothing}, MORT_CHART({arguments}))"
        if unless:
            formula = f"IF({unless}, {nothing}, {formula})"
        if formula not in self._ranges:
            self._ranges[formula] = name = f"chart_{len(self._ranges) + 1}_{chart.name}"
            self._blocks.append(ChartFormula(name, f"={formula}", native.rows, native.columns))
        return RangeChart.over(self._ranges[formula], replace(native, title=title or chart.title))

    def combined(self, title: str, *layers: Layer) -> RangeChart:
        """One chart with the series of several, on the axes of the first."""
        series = []
        for layer in layers:
            last = max(i for i, one in enumerate(layer.chart.series) if one.native.mark != "name")
            for i, one in enumerate(layer.chart.series):
                native = replace(one.native, colour=layer.colour or one.native.colour)
                if layer.label:
                    native = replace(native, in_legend=i == last)
                series.append(replace(one, native=native, label=layer.label))
        return RangeChart(replace(layers[0].chart.native, title=title), tuple(series))

    def row(self, *charts: RangeChart, rows: int = 15, wide: bool = False) -> list[Block]:
        """Charts side by side, and below them a line that says what any of them leaves out."""
        notices = []
        for chart in charts:
            lead = f'"{chart.title}: " & ' if len(charts) > 1 else ""
            for name in chart.ranges:
                first, reason = (f"INDEX({name}, 1, {column})" for column in (1, 2))
                notice = f"IFERROR({first}, {reason})"
                notices.append(f'IFERROR(IF(LEN({notice}) > 0, {lead}{notice} & "  ", ""), "")')
        self._notices += 1
        below = Sentence(f"chart_notice_{self._notices}", "=" + " & ".join(notices), "note", 2)
        return [Charts(charts, rows, wide), below]

    @staticmethod
    def headline(handle: str, item: str) -> str:
        """A formula for the item of this name in a handle's summary."""
        return f'INDEX(MORT_TABLE({handle}, "summary", "{item}"), 2, 1)'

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
    ) -> Table:
        """Add a feed of some columns of a table. Its rows have the name ``name``_rows."""
        live = blocks.table_feed(name, handle, table, columns, rows, where)
        self._blocks.append(live)
        return live.table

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
