"""A chart whose axes fit its values, in a workbook where only cells can be written.

Excel and Calc start an automatic axis at zero if the lowest value is under five sixths of the
highest, which would flatten a fan of life expectancy. These axes have fixed limits instead. The
points are rescaled to them, and each tick is labelled by an unseen point that is named in a cell.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

from xlmort.charts.native import FIRST_ROW, HEADING_ROW, NativeChart
from xlmort.sheet.layout import look
from xlmort.sheet.layout.charts import axis_options
from xlmort.sheet.layout.native_charts import RangeChart
from xlmort.sheet.layout.page import Canvas
from xlmort.sheet.port import Grid

# The number of intervals between the ticks of each axis.
ACROSS, UP = 10, 8
_TICKS = [*((x, 0) for x in range(ACROSS + 1)), *((0, y) for y in range(UP + 1))]


def ticks(low: float, high: float, intervals: int, least_step: float = 0.1) -> list[float]:
    """Round values that divide an axis into so many intervals, and reach from low to high.

    >>> ticks(15.2, 27.4, 8)
    [14.0, 16.0, 18.0, 20.0, 22.0, 24.0, 26.0, 28.0, 30.0]
    """
    steps = (least_step * k * 10**power for power in range(9) for k in (1, 2, 5))
    step = next(s for s in steps if (math.floor(low / s) + intervals) * s >= high)
    first = math.floor(low / step)
    first -= (first + intervals - math.ceil(high / step)) // 2
    first = max(first, 0) if low >= 0 else first
    return [round((first + i) * step, 9) for i in range(intervals + 1)]


def with_ticks(native: NativeChart) -> NativeChart:
    """The chart's range, widened by two columns for each tick."""
    return replace(native, columns=native.columns + 2 * len(_TICKS))


def rescaled(grid: Grid, native: NativeChart) -> Grid:
    """A chart's range with its points counted in ticks, and then the ticks' places and labels."""
    rows = [list(row) for row in grid]
    labels: list[float] = []
    for columns, intervals, least_step in (
        ({series.x_column for series in native.series}, ACROSS, 1.0),
        ({series.y_column for series in native.series}, UP, 0.1),
    ):
        cells = [
            (row, j, value)
            for row in rows[FIRST_ROW:]
            for j in columns
            if isinstance(value := row[j], float)
        ]
        if not cells:
            return grid
        values = [value for *_, value in cells]
        first, second, *_ = marks = ticks(min(values), max(values), intervals, least_step)
        for row, j, value in cells:
            row[j] = (value - first) / (second - first)
        labels += marks
    for label, (x, y) in zip(labels, _TICKS, strict=True):
        rows[HEADING_ROW] += [None, f"{label:g}"]
        rows[FIRST_ROW] += [float(x), float(y)]
    return rows


@dataclass(frozen=True)
class FittedChart(RangeChart):
    """A chart over a range that ``rescaled`` fills."""

    def build(self, canvas: Canvas, width: int, height: int) -> Any:
        """The XlsxWriter chart."""
        chart = super().build(canvas, width, height)
        native, area = self.native, canvas.areas[self.ranges[0]]

        def cell(row: int, column: int) -> str:
            return f"={area.part(row, column, 1, 1).reference}"

        for i in range(len(_TICKS)):
            column = native.columns + 2 * i
            label = {"series_name": True, "position": "below" if i <= ACROSS else "left"}
            chart.add_series(
                {
                    "name": cell(HEADING_ROW, column + 1),
                    "categories": cell(FIRST_ROW, column),
                    "values": cell(FIRST_ROW, column + 1),
                    "line": {"none": True},
                    "data_labels": label | {"font": {"size": 8, "color": look.GREY}},
                }
            )
        fixed = {"min": 0, "major_unit": 1, "label_position": "none", "major_tick_mark": "none"}
        # A title would otherwise close up to an axis that has no labels of its own.
        across = {"max": ACROSS, "name_layout": {"x": 0.53, "y": 1 - 48 / height}}
        up = {"max": UP, "name_layout": {"x": 12 / width, "y": 0.4}}
        chart.set_x_axis(axis_options(native.x_axis, gridlines=False) | fixed | across)
        chart.set_y_axis(axis_options(native.y_axis, gridlines=True) | fixed | up)
        listed = [series.native.in_legend for series in self._in_painting_order()]
        hidden = [i for i, shown in enumerate(listed + [False] * len(_TICKS)) if not shown]
        font = {"size": 9, "color": look.INK}
        chart.set_legend({"position": "bottom", "font": font, "delete_series": hidden})
        return chart
