"""Declared charts in a workbook: the ranges that hold their points, and the charts over them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from xlmort.charts.native import (
    FIRST_ROW,
    HEADING_ROW,
    NativeChart,
    NativeSeries,
    chart_range,
    line_width,
)
from xlmort.charts.points import ChartPoints
from xlmort.sheet.layout import look
from xlmort.sheet.layout.charts import axis_options
from xlmort.sheet.layout.live import Live, spill
from xlmort.sheet.layout.page import Canvas, Page
from xlmort.sheet.port import Grid

_POINTS_PER_PIXEL = 0.75


@dataclass(frozen=True)
class ChartFormula(Live):
    """A chart's range, filled by one formula."""

    name: str
    formula: str
    rows: int
    columns: int

    def formulas(self) -> Mapping[str, str]:
        """The range's one formula."""
        return {self.name: self.formula}

    def draw(self, page: Page) -> None:
        """Spill the formula over the range."""
        formats = [page.canvas.format()] * self.columns
        spill(page, self.name, self.formula, page.area(self.rows, self.columns), formats)
        page.row += self.rows


@dataclass(frozen=True)
class ChartValues:
    """A chart's range in a workbook of values, which ``chart_grid`` fills."""

    name: str
    native: NativeChart

    def draw(self, page: Page) -> None:
        """Name the range, and write any values that it has."""
        page.canvas.define(self.name, page.area(self.native.rows, self.native.columns))
        for i, row in enumerate(page.canvas.values.get(self.name, []), page.row):
            for j, value in enumerate(row):
                page.put(i, j, value)
        page.row += self.native.rows


def chart_grid(points: ChartPoints) -> Grid:
    """A chart's range as values, with its unused cells empty."""
    return [
        [
            (cell or None) if isinstance(cell, str) else None if math.isnan(cell) else cell
            for cell in row
        ]
        for row in chart_range(points).tolist()
    ]


@dataclass(frozen=True)
class RangeSeries:
    """A series over the named range ``source``. A ``label`` replaces the heading in the range."""

    source: str
    native: NativeSeries
    label: str = ""


@dataclass(frozen=True)
class RangeChart:
    """A native chart, whose series read named ranges."""

    native: NativeChart
    series: tuple[RangeSeries, ...]

    @classmethod
    def over(cls, name: str, native: NativeChart) -> "RangeChart":
        """The chart over one named range."""
        return cls(native, tuple(RangeSeries(name, series) for series in native.series))

    @property
    def title(self) -> str:
        """The chart's fixed title."""
        return self.native.title

    @property
    def ranges(self) -> list[str]:
        """The names of the ranges that it reads."""
        return list(dict.fromkeys(series.source for series in self.series))

    def _in_painting_order(self) -> list[RangeSeries]:
        """The series, in an order that keeps every fan behind the lines and the narrower bands.

        Excel paints the last series on top, and Calc the first. So a chart with a fan has its
        series twice, from the front to the back and then from the back to the front.
        """
        ordered = sorted(self.series, key=lambda series: series.native.mark != "shade")
        if ordered[0].native.mark != "shade":
            return ordered
        copies = [
            replace(series, native=replace(series.native, in_legend=False))
            for series in reversed(ordered[1:])
            if series.native.mark != "name"
        ]
        return [*copies, *ordered]

    def build(self, canvas: Canvas, width: int, height: int) -> Any:
        """The XlsxWriter chart."""
        native = self.native
        subtype = "straight" if native.kind == "scatter" else "stacked" if native.stacked else None
        chart = canvas.workbook.add_chart(
            {"type": native.kind} | ({"subtype": subtype} if subtype else {})
        )
        painted = self._in_painting_order()
        hidden = [i for i, series in enumerate(painted) if not series.native.in_legend]
        entries = len(painted) - len(hidden)
        has_names = any(series.native.mark == "name" for series in self.series)
        # Calc makes every entry of a legend as wide as the longest, and leaves a margin each side.
        names = (_name(canvas, series) for series in painted if series.native.in_legend)
        entry_width = 56 + 6 * max(map(len, names), default=0)
        legend_lines = math.ceil(entries / max(0.9 * width // entry_width, 1))
        # Amounts need more room beside the axis than rates and shares do.
        left = 78 if "#,##0" in native.y_axis.number_format else 62
        right = 84 if has_names else 18
        # A long title takes a second line.
        top, bottom = 54 if 8.6 * len(native.title) > width else 40, 54 + 18 * legend_lines
        plot_width = width - left - right
        for series in painted:
            chart.add_series(_series(canvas, series, plot_width * _POINTS_PER_PIXEL))

        chart.set_title({"name": native.title, "name_font": {"size": 11, "color": look.NAVY}})
        along = axis_options(native.x_axis, gridlines=False)
        up = axis_options(native.y_axis, gridlines=True)
        if native.x_axis.named:
            along |= {"interval_unit": 1, "major_tick_mark": "none"}
        else:
            along["crossing"] = up["crossing"] = "min"
        if native.kind == "bar":
            # XlsxWriter calls the horizontal axis x, even where it holds the values.
            along, up = up | {"label_position": "high"}, along | {"reverse": True, "name": None}
        chart.set_x_axis(along)
        chart.set_y_axis(up)
        legend = {"position": "bottom", "font": {"size": 9, "color": look.INK}}
        chart.set_legend(legend | {"delete_series": hidden} if entries else {"none": True})
        chart.set_size({"width": width, "height": height})
        layout = {"x": left / width, "width": plot_width / width}
        layout |= {"y": top / height, "height": 1 - (top + bottom) / height}
        # The names of categories may need any amount of room, which the spreadsheet finds itself.
        if not native.x_axis.named:
            chart.set_plotarea({"layout": layout})
        chart.set_chartarea({"border": {"none": True}})
        # A gap is the default, and so is not written; Calc then plots a missing category as zero.
        chart.show_blanks_as("span" if native.x_axis.named else "gap")
        if not native.x_axis.named:
            chart.show_na_as_empty_cell()
        chart.show_hidden_data()
        return chart


def _name(canvas: Canvas, series: RangeSeries) -> str:
    """A series' name, as it is with the values that the workbook is written with."""
    rows = canvas.values.get(series.source, ())
    stored = rows[HEADING_ROW][series.native.y_column] if len(rows) > HEADING_ROW else None
    return series.label or (stored if isinstance(stored, str) else "")


def _series(canvas: Canvas, series: RangeSeries, plot_points: float) -> dict[str, Any]:
    native, area = series.native, canvas.areas[series.source]

    def cells(column: int) -> str:
        return f"={area.part(FIRST_ROW, column, native.rows, 1).reference}"

    colour, none = native.colour, {"none": True}
    line = {"color": colour, "width": line_width(native.mark, plot_points)}
    marker = {"type": "circle", "size": 3, "fill": {"color": colour}, "border": {"color": colour}}
    name = {"series_name": True, "position": "right", "font": {"size": 8, "color": colour}}
    looks: dict[str, dict[str, Any]] = {
        "dashed": {"line": line | {"dash_type": "dash"}},
        "points": {"line": none, "marker": marker},
        "dots": {"line": none, "marker": marker | {"size": 7}},
        "ticks": {"line": none, "marker": marker | {"type": "long_dash", "size": 7}},
        "bar": {"fill": {"color": colour} if colour else none, "border": none, "gap": 40},
        "name": {"line": none, "data_labels": name},
    }
    options = looks.get(native.mark, {"line": line}) | {
        "name": series.label or f"={area.part(HEADING_ROW, native.y_column, 1, 1).reference}",
        "categories": cells(native.x_column),
        "values": cells(native.y_column),
    }
    if native.whiskers is not None:
        lengths = {
            "minus_values": cells(native.whiskers),
            "plus_values": cells(native.whiskers + 1),
        }
        options["y_error_bars"] = {"type": "custom", "end_style": 0, "line": line, **lengths}
    return options
