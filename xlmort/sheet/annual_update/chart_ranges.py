"""The update's declared charts in its workbook: their ranges, and a caption under each.

An update cannot add or remove a chart, and Calc does not follow a title that is linked to a cell.
So where the chart that suits depends on the model, the workbook has a place with a general title,
which shows the first of several charts that has points. A cell above it says which that is.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

from xlmort.charts.declaration import Chart
from xlmort.charts.native import NativeChart, native_chart
from xlmort.charts.points import ChartPoints, chart_points
from xlmort.sheet.annual_update.fitted_axes import FittedChart, rescaled, with_ticks
from xlmort.sheet.layout import look
from xlmort.sheet.layout.book import Block
from xlmort.sheet.layout.charts import Charts
from xlmort.sheet.layout.native_charts import ChartValues, RangeChart, chart_grid
from xlmort.sheet.layout.page import Page
from xlmort.sheet.port import Grid
from xlmort.studies.annual_update import charts
from xlmort.studies.annual_update.basis_points import PEOPLE
from xlmort.studies.annual_update.record import Record
from xlmort.studies.annual_update.study import AnnualUpdate


@dataclass(frozen=True)
class _Place:
    """A place for any of these charts, which have the same series. ``unit`` titles its y axis."""

    choices: Sequence[Chart]
    unit: str

    @property
    def native(self) -> NativeChart:
        """The chart that the workbook has there."""
        first = self.choices[0]
        y_axis = replace(first.y_axis, title=self.unit)
        return native_chart(replace(first, title=f"By {first.x}", y_axis=y_axis))


# The first fan is for the first sex. The second is for the other or, with one, for another age.
FANS = ("first_fan", "second_fan")
TRENDS = tuple(f"trend_{number}" for number in range(1, 5))
_PLACES = dict.fromkeys(TRENDS, _Place((*charts.PARAMETERS, *charts.VALUES_BY_YEAR), "Value")) | {
    "spread_by_age": _Place((charts.SPREAD_BY_AGE, charts.CHANGE_BY_AGE), "Difference"),
    "spread_by_year": _Place((charts.SPREAD_BY_YEAR, charts.CHANGE_BY_YEAR), "Difference"),
    "frailty": _Place((charts.FRAILTY, charts.SURVIVAL), "Value"),
}
_RESCALED = "Read values from the axes, as the pointer shows them rescaled."
_FROM_THE_RECORD = (charts.PAYMENTS, charts.WATERFALL)
_FROM_THE_FIT = (charts.RATES_BY_AGE, charts.RATES_BY_YEAR, charts.IMPROVEMENT)
_NATIVE = (
    dict.fromkeys(FANS, native_chart(charts.LIFE_EXPECTANCY))
    | {chart.name: native_chart(chart) for chart in (*_FROM_THE_RECORD, *_FROM_THE_FIT)}
    | {name: place.native for name, place in _PLACES.items()}
)


@dataclass(frozen=True)
class _Labels:
    """A named cell above or below each of one or two charts that stand side by side."""

    names: tuple[str, ...]
    lines: int = 1
    above: bool = False

    def draw(self, page: Page) -> None:
        """Divide the row where the charts meet."""
        edges, count = [0.0, *accumulate(page.widths)], len(page.widths)
        middle = min(range(1, count), key=lambda column: abs(2 * edges[column] - edges[-1]))
        spans = [(0, middle - 1), (middle, count - 1)] if self.names[1:] else [(0, count - 1)]
        kind = "title" if self.above else "caption"
        style = page.canvas.format("note", indent=1)
        if self.above:
            style = page.canvas.format(
                None, bold=True, font_color=look.NAVY, align="center", valign="bottom"
            )
        for name, (first, last) in zip(self.names, spans, strict=True):
            page.canvas.define(f"{kind}_{name}", page.area(column=first))
            if last > first:
                page.worksheet.merge_range(page.row, first, page.row, last, "", style)
            page.put(page.row, first, None, style)
        page.next_row(24 if self.above else 12 * self.lines + 4)


def chart_row(*names: str, rows: int = 15, lines: int = 1) -> list[Block]:
    """One chart across the sheet, or two side by side, over captions of so many ``lines``."""
    drawn = [
        (FittedChart if name in FANS else RangeChart).over(f"chart_{name}", _NATIVE[name])
        for name in names
    ]
    titles = [_Labels(names, above=True)] if _PLACES.keys() & names else []
    return [*titles, Charts(drawn, rows, wide=True), _Labels(names, lines)]


def range_blocks() -> list[Block]:
    """The hidden ranges that the charts read."""
    return [
        ChartValues(f"chart_{name}", with_ticks(native) if name in FANS else native)
        for name, native in _NATIVE.items()
    ]


def captioned(name: str, points: ChartPoints) -> dict[str, Grid]:
    """A chart's range and its caption."""
    grid = chart_grid(points)
    return {f"chart_{name}": grid, f"caption_{name}": [[grid[0][0]]]}


def recorded_chart_grids(record: Record) -> dict[str, Grid]:
    """The ranges and captions of the charts that follow from the record alone."""
    grids: dict[str, Grid] = {}
    for chart in _FROM_THE_RECORD:
        grids |= captioned(chart.name, chart_points(chart, charts.Recorded(record)))
    return grids


def chart_grids(update: AnnualUpdate) -> dict[str, Grid]:
    """The ranges, titles and captions of the other charts."""
    grids = _fan_grids(update)
    for chart in _FROM_THE_FIT:
        grids |= captioned(chart.name, chart_points(chart, update))
    shown: set[str] = set()
    for name, place in _PLACES.items():
        choices = (chart_points(c, update) for c in place.choices if c.name not in shown)
        points = next(points for points in choices if points.drawn)
        shown.add(points.chart.name)
        grids |= captioned(name, points) | {f"title_{name}": [[_title(points.chart)]]}
    return grids


def _title(chart: Chart) -> str:
    """A chart's title without the words that its place has, and with any unit that it lacks."""
    title, unit = chart.title.removesuffix(f", by {chart.x}"), chart.y_axis.title
    has_unit = chart in (*charts.PARAMETERS, *charts.VALUES_BY_YEAR) and unit != "Coefficient"
    return f"{title}: {unit[0].lower()}{unit[1:]}" if has_unit else title


def _fan_grids(update: AnnualUpdate) -> dict[str, Grid]:
    first, *other = update.record.position.sexes
    second = (charts.LIFE_EXPECTANCY, other[0]) if other else (charts.AT_ANOTHER_AGE, first)
    grids: dict[str, Grid] = {}
    for name, (chart, sex) in zip(FANS, ((charts.LIFE_EXPECTANCY, first), second), strict=True):
        grid = chart_grid(chart_points(chart, update, sex))
        grids[f"chart_{name}"] = rescaled(grid, _NATIVE[name])
        grids[f"caption_{name}"] = [[f"{PEOPLE[str(sex)].title()}. {grid[0][0]} {_RESCALED}"]]
    return grids
