"""Adding a native chart to a sheet of Excel for Windows, by COM."""

from typing import Any

from xlwings import constants as xl

from xlmort.charts.declaration import Axis
from xlmort.charts.native import NativeChart, NativeSeries
from xlmort.sheet.drawing import CHART_HEIGHT, CHART_WIDTH, PlacedChart
from xlmort.sheet.layout import look

# xlwings does not list msoTrue, msoFalse, msoLineDash and xlTickLabelPositionLow.
_MSO_TRUE, _MSO_FALSE, _MSO_LINE_DASH, _LABELS_LOW = -1, 0, 4, -4134
_TYPES = {
    "scatter": (xl.ChartType.xlXYScatterLinesNoMarkers,) * 2,
    "line": (xl.ChartType.xlLine,) * 2,
    "column": (xl.ChartType.xlColumnClustered, xl.ChartType.xlColumnStacked),
    "bar": (xl.ChartType.xlBarClustered, xl.ChartType.xlBarStacked),
}
_MARKERS = {
    "points": (xl.MarkerStyle.xlMarkerStyleCircle, 3),
    "dots": (xl.MarkerStyle.xlMarkerStyleCircle, 7),
    "ticks": (xl.MarkerStyle.xlMarkerStyleDash, 7),
}
# The room, in points, for the names that stand to the right of the lines.
_NAMES_MARGIN = 60


def com_colour(colour: str) -> int:
    """A colour as VBA's RGB function gives it, with red in the lowest byte.

    >>> hex(com_colour("#1F3A5F"))
    '0x5f3a1f'
    """
    return int.from_bytes(bytes.fromhex(colour[1:]), "little")


def add_chart(sheet: Any, corner: Any, placed: PlacedChart) -> None:
    """Add the chart to a Worksheet, at the Range ``corner``."""
    native = placed.native
    chart = sheet.ChartObjects().Add(corner.Left, corner.Top, CHART_WIDTH, CHART_HEIGHT).Chart
    listed = chart.SeriesCollection()
    # Excel may have guessed at some series from the cells around the selection.
    for number in range(listed.Count, 0, -1):
        listed.Item(number).Delete()
    added = [_new_series(listed, placed, series) for series in native.series]
    # A new type resets how each series looks, and a chart has no axes until it has a series.
    chart.ChartType = _TYPES[native.kind][native.stacked]
    for drawn, series in zip(added, native.series, strict=True):
        _style_series(drawn, placed, series)
    if native.kind in ("column", "bar"):
        chart.ChartGroups(1).GapWidth = 40

    chart.HasTitle = True
    _write(chart.ChartTitle, native.title, 11, look.NAVY)
    along, up = chart.Axes(xl.AxisType.xlCategory), chart.Axes(xl.AxisType.xlValue)
    _style_axis(along, native.x_axis, gridlines=False)
    _style_axis(up, native.y_axis, gridlines=True)
    if native.x_axis.named:
        along.TickLabelSpacing = 1
        along.ReversePlotOrder = native.kind == "bar"
    else:
        along.Crosses = up.Crosses = xl.AxisCrosses.xlAxisCrossesMinimum
        chart.DisplayBlanksAs = xl.DisplayBlanksAs.xlNotPlotted
    _legend(chart, native)
    if native.has_names:
        plot = chart.PlotArea
        plot.InsideWidth = plot.InsideWidth - _NAMES_MARGIN


def _new_series(listed: Any, placed: PlacedChart, series: NativeSeries) -> Any:
    drawn = listed.NewSeries()
    drawn.Values = f"={placed.column(series, series.y_column).reference}"
    drawn.XValues = f"={placed.column(series, series.x_column).reference}"
    drawn.Name = f"={placed.heading(series).reference}"
    return drawn


def _style_series(drawn: Any, placed: PlacedChart, series: NativeSeries) -> None:
    colour = com_colour(series.colour)
    if series.mark == "bar":
        drawn.Format.Fill.ForeColor.RGB = colour
        drawn.InvertIfNegative = False
        return
    line = drawn.Format.Line
    if series.mark in _MARKERS or series.mark == "name":
        line.Visible = _MSO_FALSE
    else:
        line.Visible = _MSO_TRUE
        line.ForeColor.RGB = colour
        line.Weight = placed.line_width(series)
        if series.mark == "dashed":
            line.DashStyle = _MSO_LINE_DASH
    if series.mark in _MARKERS:
        drawn.MarkerStyle, drawn.MarkerSize = _MARKERS[series.mark]
        drawn.MarkerBackgroundColor = drawn.MarkerForegroundColor = colour
    else:
        drawn.MarkerStyle = xl.MarkerStyle.xlMarkerStyleNone
    if series.mark == "name":
        drawn.HasDataLabels = True
        labels = drawn.DataLabels()
        labels.ShowSeriesName, labels.ShowValue = True, False
        labels.Position = xl.DataLabelPosition.xlLabelPositionRight
        _set_font(labels.Font, 8, series.colour)


def _set_font(font: Any, size: float, colour: str) -> None:
    font.Size, font.Color, font.Bold = size, com_colour(colour), False


def _write(title: Any, text: str, size: float, colour: str) -> None:
    title.Text = text
    _set_font(title.Font, size, colour)


def _style_axis(drawn: Any, axis: Axis, gridlines: bool) -> None:
    drawn.HasTitle = bool(axis.title)
    if axis.title:
        _write(drawn.AxisTitle, axis.title, 9, look.GREY)
    drawn.HasMajorGridlines = gridlines
    if gridlines:
        drawn.MajorGridlines.Format.Line.ForeColor.RGB = com_colour(look.RULE)
    drawn.TickLabelPosition = _LABELS_LOW
    labels = drawn.TickLabels
    _set_font(labels.Font, 9, look.GREY)
    if axis.number_format != "General":
        labels.NumberFormat = axis.number_format
    if axis.log:
        drawn.ScaleType = xl.ScaleType.xlScaleLogarithmic
    if axis.low is not None:
        drawn.MinimumScale = axis.low
    if axis.high is not None:
        drawn.MaximumScale = axis.high


def _legend(chart: Any, native: NativeChart) -> None:
    chart.HasLegend = native.has_legend
    if not native.has_legend:
        return
    legend = chart.Legend
    legend.Position = xl.LegendPosition.xlLegendPositionBottom
    _set_font(legend.Font, 9, look.INK)
    # Deleting an entry renumbers those after it.
    for number, series in reversed(list(enumerate(native.series, 1))):
        if not series.in_legend:
            legend.LegendEntries(number).Delete()
