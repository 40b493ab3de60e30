"""The update's declared charts in its workbook: their ranges, and a caption under each."""

from dataclasses import dataclass
from itertools import accumulate

from xlmort.charts.declaration import Chart
from xlmort.charts.native import native_chart
from xlmort.charts.points import chart_points
from xlmort.sheet.layout.book import Block
from xlmort.sheet.layout.charts import Charts
from xlmort.sheet.layout.native_charts import ChartValues, RangeChart, chart_grid
from xlmort.sheet.layout.page import Page
from xlmort.sheet.port import Grid
from xlmort.studies.annual_update.charts import AT_ANOTHER_AGE, CHARTS, LIFE_EXPECTANCY, PEOPLE
from xlmort.studies.annual_update.study import AnnualUpdate

# The first fan is for the first sex. The second is for the other or, with one, for another age.
FANS = ("first_fan", "second_fan")
_CHARTS: dict[str, Chart] = dict.fromkeys(FANS, LIFE_EXPECTANCY) | {
    chart.name: chart for chart in CHARTS if chart not in (LIFE_EXPECTANCY, AT_ANOTHER_AGE)
}


@dataclass(frozen=True)
class _Captions:
    """A named cell under each of one or two charts that stand side by side."""

    names: tuple[str, ...]
    lines: int

    def draw(self, page: Page) -> None:
        """Divide the row where the charts meet."""
        edges, count = [0.0, *accumulate(page.widths)], len(page.widths)
        middle = min(range(1, count), key=lambda column: abs(2 * edges[column] - edges[-1]))
        spans = [(0, middle - 1), (middle, count - 1)] if self.names[1:] else [(0, count - 1)]
        style = page.canvas.format("note", indent=1)
        for name, (first, last) in zip(self.names, spans, strict=True):
            page.canvas.define(f"caption_{name}", page.area(column=first))
            if last > first:
                page.worksheet.merge_range(page.row, first, page.row, last, "", style)
            page.put(page.row, first, None, style)
        page.next_row(12 * self.lines + 4)


def chart_row(*names: str, rows: int = 15, lines: int = 1) -> list[Block]:
    """One chart across the sheet, or two side by side, over captions of so many ``lines``."""
    charts = [RangeChart.over(f"chart_{name}", native_chart(_CHARTS[name])) for name in names]
    return [Charts(charts, rows, wide=True), _Captions(names, lines)]


def range_blocks() -> list[Block]:
    """The hidden ranges that the charts read."""
    return [ChartValues(f"chart_{name}", native_chart(chart)) for name, chart in _CHARTS.items()]


def chart_grids(update: AnnualUpdate) -> dict[str, Grid]:
    """Every chart's range and caption."""
    first, *other = update.record.position.sexes
    shown: dict[str, tuple[Chart, str | None]] = {n: (c, None) for n, c in _CHARTS.items()}
    shown[FANS[0]] = LIFE_EXPECTANCY, first
    shown[FANS[1]] = (LIFE_EXPECTANCY, other[0]) if other else (AT_ANOTHER_AGE, first)
    grids = {}
    for name, (chart, sex) in shown.items():
        grids[f"chart_{name}"] = grid = chart_grid(chart_points(chart, update, sex))
        caption = grid[0][0]
        grids[f"caption_{name}"] = [[f"{PEOPLE[sex].title()}. {caption}" if sex else caption]]
    return grids
