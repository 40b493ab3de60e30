"""Adding a native chart. xlmort.charts.native describes what is asked for."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from typing import Any

import uno
from com.sun.star.awt import Rectangle, Size
from com.sun.star.awt.FontWeight import NORMAL
from com.sun.star.chart.DataLabelPlacement import RIGHT
from com.sun.star.chart.MissingValueTreatment import LEAVE_GAP
from com.sun.star.chart2 import DataPointLabel, RelativePosition, RelativeSize, Symbol
from com.sun.star.chart2.AxisType import CATEGORY, REALNUMBER

from xlmort_calc.drawing import POINT, colour, format_key

_TYPES = {"scatter": "Scatter", "line": "Line", "column": "Column", "bar": "Column"}
# Each marker's number among the standard symbols, and its size in points.
_MARKERS = {"points": (8, 3), "dots": (8, 7), "ticks": (13, 7)}


def _enum(kind: str, value: str) -> Any:
    return uno.Enum(f"com.sun.star.{kind}", value)


def _unframe(part: Any) -> None:
    part.FillStyle = _enum("drawing.FillStyle", "NONE")
    part.LineStyle = _enum("drawing.LineStyle", "NONE")


class ChartMaker:
    """Builds one chart. ``cells`` gives the range of an area."""

    def __init__(self, model: Any, cells: Callable[[Any], Any], asked: dict[str, Any]) -> None:
        self._model, self._cells, self._asked = model, cells, asked
        self._chart: Any = None

    def _create(self, service: str) -> Any:
        context = uno.getComponentContext()
        return context.ServiceManager.createInstanceWithContext(f"com.sun.star.{service}", context)

    def add(self) -> None:
        """Add the chart to its sheet."""
        corner = self._cells(self._asked["corner"])
        asked, charts, at = self._asked, corner.Spreadsheet.Charts, corner.Position
        taken = {name for sheet in self._model.Sheets for name in sheet.Charts.ElementNames}
        name = next(f"xlmort {i}" for i in itertools.count(1) if f"xlmort {i}" not in taken)
        size = (int(points * POINT) for points in asked["size"])
        # A chart with no range has no diagram, so it starts with one whose series are replaced.
        first = self._cells(asked["series"][0]["y"]).RangeAddress
        charts.addNewByName(name, Rectangle(at.X, at.Y, *size), (first,), False, False)
        self._chart = chart = charts.getByName(name).EmbeddedObject
        chart.lockControllers()
        try:
            self._fill(chart.FirstDiagram)
        finally:
            chart.unlockControllers()
        # Calc follows only the ranges that it knows the chart to have.
        chart.setModified(True)

    def _fill(self, diagram: Any) -> None:
        asked = self._asked
        plane = diagram.CoordinateSystems[0]
        kind = self._create(f"chart2.{_TYPES[asked['kind']]}ChartType")
        plane.setChartTypes((kind,))
        plane.SwapXAndYAxis = asked["kind"] == "bar"
        # In a scatter chart, Calc paints the first series on top.
        for series in asked["series"][:: -1 if asked["kind"] == "scatter" else 1]:
            kind.addDataSeries(self._series(series))
        if asked["kind"] in ("column", "bar"):
            kind.GapwidthSequence = (40, 40)
            kind.OverlapSequence = (100, 100) if asked["stacked"] else (0, 0)
        for dimension, axis in enumerate((asked["x_axis"], asked["y_axis"])):
            self._axis(plane.getAxisByDimension(dimension, 0), axis, dimension)
        diagram.MissingValueTreatment = LEAVE_GAP
        diagram.IncludeHiddenCells = True
        _unframe(diagram.Wall)
        self._chart.setTitleObject(self._title(asked["title"], 11, "title"))
        self._chart.HasLegend = any(series["in_legend"] for series in asked["series"])
        if self._chart.HasLegend:
            legend = self._chart.Legend
            legend.Alignment, legend.CharHeight = _enum("chart.ChartLegendPosition", "BOTTOM"), 9
            _unframe(legend)
        if any(series["mark"] == "name" for series in asked["series"]):
            # The names stand to the right of the plot, where Calc leaves no room by itself.
            diagram.RelativePosition = RelativePosition(
                0.12, 0.12, _enum("drawing.Alignment", "TOP_LEFT")
            )
            diagram.RelativeSize, diagram.PosSizeExcludeAxes = RelativeSize(0.72, 0.66), True

    def _sequence(self, role: str, area: Any, heading: Any = None) -> Any:
        read = self._chart.DataProvider.createDataSequenceByRangeRepresentation
        labelled, values = (
            self._create("chart2.data.LabeledDataSequence"),
            read(self._cells(area).AbsoluteName),
        )
        values.Role = role
        labelled.setValues(values)
        if heading:
            labelled.setLabel(read(self._cells(heading).AbsoluteName))
        return labelled

    def _series(self, asked: dict[str, Any]) -> Any:
        series, mark = self._create("chart2.DataSeries"), asked["mark"]
        data = [self._sequence("values-y", asked["y"], asked["heading"])]
        if self._asked["kind"] == "scatter":
            data.insert(0, self._sequence("values-x", asked["x"]))
        series.setData(tuple(data))
        series.Color, series.ShowLegendEntry = colour(asked["colour"]), asked["in_legend"]
        if mark == "bar":
            if self._asked["stacked"]:
                series.StackingDirection = _enum("chart2.StackingDirection", "Y_STACKING")
            return series
        symbol = Symbol()
        if mark in _MARKERS:
            symbol.Style = _enum("chart2.SymbolStyle", "STANDARD")
            symbol.StandardSymbol, points = _MARKERS[mark]
            symbol.Size = Size(int(points * POINT), int(points * POINT))
        series.Symbol = symbol
        style = "NONE" if mark in _MARKERS or mark == "name" else "SOLID"
        series.LineStyle = _enum("drawing.LineStyle", "DASH" if mark == "dashed" else style)
        series.LineWidth = int(asked["width"] * POINT)
        if mark == "dashed":
            series.LineDashName = self._dash()
        if mark == "name":
            label = DataPointLabel()
            label.ShowSeriesName = True
            series.Label, series.LabelPlacement = label, RIGHT
            series.CharHeight, series.CharColor = 8, colour(asked["colour"])
        return series

    def _dash(self) -> str:
        dashes, name = self._chart.createInstance("com.sun.star.drawing.DashTable"), "xlmort"
        if not dashes.hasByName(name):
            dash = uno.createUnoStruct("com.sun.star.drawing.LineDash")
            dash.Dashes, dash.DashLen, dash.Distance = 1, 180, 120
            dashes.insertByName(name, dash)
        return name

    def _title(self, text: str, size: int, role: str) -> Any:
        words, title = self._create("chart2.FormattedString"), self._create("chart2.Title")
        words.String, words.CharHeight, words.CharWeight = text, size, NORMAL
        words.CharColor = colour(self._asked["colours"][role])
        title.setText((words,))
        return title

    def _axis(self, drawn: Any, axis: dict[str, Any], dimension: int) -> None:
        colours, on_side = self._asked["colours"], self._asked["kind"] == "bar"
        scale = drawn.ScaleData
        scale.AxisType, scale.AutoDateAxis = CATEGORY if axis["named"] else REALNUMBER, False
        scale.Minimum, scale.Maximum = (
            None if limit is None else float(limit) for limit in (axis["low"], axis["high"])
        )
        scale.ShiftedCategoryPosition = axis["named"]
        if axis["named"]:
            scale.Categories = self._sequence("categories", self._asked["series"][0]["x"])
            drawn.MajorTickmarks = 0
            if on_side:
                scale.Orientation = _enum("chart2.AxisOrientation", "REVERSE")
        if axis["log"]:
            scale.Scaling = self._create("chart2.LogarithmicScaling")
        drawn.ScaleData = scale
        drawn.LinkNumberFormatToSource = False
        drawn.NumberFormat = format_key(self._chart, axis["number_format"])
        drawn.CharHeight, drawn.CharColor = 9, colour(colours["axis"])
        # Bars on their side run from the top down, so the foot of the chart is its end.
        side = "OUTSIDE_END" if on_side and dimension == 1 else "OUTSIDE_START"
        drawn.LabelPosition = _enum("chart.ChartAxisLabelPosition", side)
        if self._asked["kind"] == "scatter":
            drawn.CrossoverPosition = _enum("chart.ChartAxisPosition", "START")
        drawn.GridProperties.Show = dimension == 1
        drawn.GridProperties.LineColor = colour(colours["grid"])
        if axis["title"]:
            title = self._title(axis["title"], 9, "axis")
            title.TextRotation = 90.0 if (dimension == 1) != on_side else 0.0
            drawn.setTitleObject(title)
