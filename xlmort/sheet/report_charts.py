"""A result's declared charts, for a report whose values are fixed."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice

from xlmort.charts.declaration import Axis, Each
from xlmort.charts.native import FIRST_ROW, NativeChart, native_chart
from xlmort.charts.points import ChartPoints
from xlmort.sheet.layout.book import Block, Sheet
from xlmort.sheet.layout.charts import Charts
from xlmort.sheet.layout.native_charts import ChartValues, RangeChart, chart_grid
from xlmort.sheet.layout.page import Page
from xlmort.sheet.layout.text import Text
from xlmort.sheet.port import Grid
from xlmort.strata import Stratum
from xlmort.tables import Tabular, available_charts, chart_panels

# Of each chart, a report draws so many sexes, groups and causes; of the first, more.
_MOST_PANELS, _MOST_OF_FIRST = 4, 8
_ROWS_ON_A_PAGE, _MOST_NAMES = 3, 24


@dataclass(frozen=True)
class _PageBreaks:
    """Rows of charts, with page breaks that keep each chart on one page."""

    rows: Sequence[Sequence[Block]]

    def draw(self, page: Page) -> None:
        """Draw the rows, and break the page after every third."""
        starts = []
        for row in self.rows:
            starts.append(page.row)
            for block in row:
                block.draw(page)
        page.worksheet.set_h_pagebreaks(starts[_ROWS_ON_A_PAGE::_ROWS_ON_A_PAGE])


@dataclass
class ReportCharts:
    """The rows of charts, the hidden ranges that they read, and the values of those ranges."""

    rows: list[list[Block]] = field(default_factory=list)
    ranges: list[Block] = field(default_factory=list)
    values: dict[str, Grid] = field(default_factory=dict)

    @classmethod
    def of(cls, result: Tabular) -> "ReportCharts":
        """Every chart that the result has, two to a row."""
        charts = cls()
        drawn = [charts._add(points, notice) for points, notice in _panels(result)]
        for i in range(0, len(drawn), 2):
            pair = drawn[i : i + 2]
            notices = dict.fromkeys(notice for _, notice in pair if notice)
            row = Charts([chart for chart, _ in pair], rows=18)
            charts.rows.append([row, Text(" ".join(notices), "note")])
        return charts

    def sheet(self, name: str) -> Sheet:
        """The sheet with every chart."""
        return Sheet(name, [64, 64], [Text("Charts", "title"), _PageBreaks(self.rows)])

    def _add(self, points: ChartPoints, notice: str) -> tuple[RangeChart, str]:
        points = _with_exact_room(points)
        name, grid = f"chart_{len(self.ranges) + 1}_{points.chart.name}", chart_grid(points)
        native = _fitted(native_chart(points.chart), grid)
        self.ranges.append(ChartValues(name, native))
        self.values[name] = grid
        notice = f"{grid[0][0] or ''} {notice}".strip()
        stratum = "" if points.stratum == Stratum() else f": {points.stratum}"
        chart = RangeChart.over(name, replace(native, title=native.title + stratum))
        return chart, notice and f"{native.title}: {notice}"


def _panels(result: Tabular) -> Iterator[tuple[ChartPoints, str]]:
    for place, chart in enumerate(available_charts(result)):
        most = _MOST_PANELS if place else _MOST_OF_FIRST
        panels = list(islice(chart_panels(chart, result), most + 1))
        cut = f"Only the first {most} populations are drawn; Insert chart draws any other."
        for i, points in enumerate(panels[:most], 1):
            yield points, cut if len(panels) > most and i == most else ""


def _with_exact_room(points: ChartPoints) -> ChartPoints:
    """The same points, in a chart with room for just the categories and groups that they have."""
    members = {drawn.entry: min(drawn.members, _MOST_NAMES) for drawn in points.drawn}
    series = tuple(
        replace(entry, room=members.get(i, 1)) if isinstance(entry, Each) else entry
        for i, entry in enumerate(points.chart.series)
    )
    room = min(len(points.categories), _MOST_NAMES)
    return replace(points, chart=replace(points.chart, series=series, room=room))


def _fitted(native: NativeChart, grid: Grid) -> NativeChart:
    """The chart without its empty series, and with axes that fit points which will not change."""

    def numbers(column: int) -> list[float]:
        return [cell for row in grid[FIRST_ROW:] if isinstance(cell := row[column], float)]

    # A name stands in the columns after its series'. With no empty series, a legend can show it.
    named = {one.x_column - 1 for one in native.series if one.mark == "name"}
    series = tuple(
        replace(one, in_legend=True) if one.y_column in named else one
        for one in native.series
        if one.mark != "name" and numbers(one.y_column)
    )
    x = [value for one in series for value in numbers(one.x_column)]
    y = [value for one in series for value in numbers(one.y_column)]
    y_axis = native.y_axis if native.kind in ("column", "bar") else _limited(native.y_axis, y)
    return replace(native, series=series, x_axis=_limited(native.x_axis, x), y_axis=y_axis)


def _limited(axis: Axis, values: Sequence[float]) -> Axis:
    """The axis, with round limits just outside the values, where it has none of its own."""
    if axis.named or axis.log or math.isclose(min(values), max(values), rel_tol=1e-6):
        return axis
    rough = (max(values) - min(values)) / 8
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
    low, high = step * math.floor(min(values) / step), step * math.ceil(max(values) / step)
    return replace(
        axis,
        step=max(step, 1) if axis.number_format == "0" and step < 1 < high - low else step,
        low=low if axis.low is None else axis.low,
        high=high if axis.high is None else axis.high,
    )
