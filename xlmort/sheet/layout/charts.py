"""Placing charts on a sheet, and simple charts over a Table that the sheet itself holds.

The charts that results declare are drawn by ``native_charts``.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, Protocol

from xlmort.charts.declaration import Axis as Axis
from xlmort.sheet.layout import look
from xlmort.sheet.layout.page import ROW_PIXELS, Canvas, Page
from xlmort.sheet.layout.tables import Table


@dataclass(frozen=True)
class Series:
    """One column of the chart's table. Without a label, the column's own heading is shown.

    Bars are stacked, and a "gap" is an unseen one.
    """

    column: str
    kind: Literal["line", "dots", "gap", "bar"]
    colour: str = look.NAVY
    label: str | None = None
    in_legend: bool = True


def axis_options(axis: Axis, gridlines: bool) -> dict[str, Any]:
    """An axis as XlsxWriter's options."""
    font = {"size": 9, "color": look.GREY, "bold": False}
    return {
        "name": axis.title,
        "name_font": font,
        "num_font": font | {"rotation": 0},
        "num_format": axis.number_format,
        "log_base": 10 if axis.log else None,
        "min": axis.low,
        "max": axis.high,
        "major_unit": axis.step,
        "label_position": "low",
        "line": {"none": True} if gridlines else {"color": look.GREY},
        "major_gridlines": {"visible": gridlines, "line": {"color": look.RULE, "width": 0.5}},
    }


@dataclass(frozen=True)
class Chart:
    """Series against the table's first column."""

    title: str
    table: Table
    x: Axis
    y: Axis
    series: Sequence[Series]

    def build(self, canvas: Canvas, width: int, height: int) -> Any:
        """The XlsxWriter chart."""
        x_axis = axis_options(self.x, gridlines=False)
        if any(series.kind == "bar" for series in self.series):
            chart = canvas.workbook.add_chart({"type": "column", "subtype": "stacked"})
        elif self.x.named:
            chart = canvas.workbook.add_chart({"type": "line"})
        else:
            chart = canvas.workbook.add_chart({"type": "scatter", "subtype": "straight"})
        for series in self.series:
            chart.add_series(self._series(canvas, series))

        chart.set_title({"name": self.title, "name_font": {"size": 11, "color": look.NAVY}})
        chart.set_x_axis(x_axis)
        chart.set_y_axis(axis_options(self.y, gridlines=True) | {"crossing": "min"})
        hidden = [i for i, series in enumerate(self.series) if not series.in_legend]
        legend = {"position": "bottom", "font": {"size": 9, "color": look.INK}}
        legend_entries = len(self.series) - len(hidden)
        chart.set_legend(
            legend | {"delete_series": hidden} if legend_entries > 1 else {"none": True}
        )
        chart.set_size({"width": width, "height": height})
        # A legend of more than four entries takes a second line.
        left, right, top, bottom = 62, 18, 36, 94 if legend_entries > 4 else 78
        layout = {"x": left / width, "width": 1 - (left + right) / width}
        layout |= {"y": top / height, "height": 1 - (top + bottom) / height}
        chart.set_plotarea({"layout": layout})
        chart.set_chartarea({"border": {"none": True}})
        # A gap is the default, and so is not written; Calc then plots a missing category as zero.
        chart.show_blanks_as("span" if self.x.named else "gap")
        chart.show_hidden_data()
        return chart

    def _series(self, canvas: Canvas, series: Series) -> dict[str, Any]:
        table, area = self.table, canvas.areas[self.table.name]
        column = [column.heading for column in table.columns].index(series.column)
        line = {"color": series.colour, "width": 1.75}
        marker = {"type": "circle", "size": 8, "fill": {"color": series.colour}}
        marker["border"] = {"color": series.colour}
        looks: dict[str, dict[str, Any]] = {
            "line": {"line": line},
            "dots": {"line": {"none": True}, "marker": marker},
            "gap": {"fill": {"none": True}, "border": {"none": True}, "gap": 40},
            "bar": {"fill": {"color": series.colour}, "border": {"none": True}, "gap": 40},
        }
        return looks[series.kind] | {
            "name": series.label or f"={area.part(0, column, 1, 1).reference}",
            "categories": f"={area.part(1, 0, area.rows - 1, 1).reference}",
            "values": f"={area.part(1, column, area.rows - 1, 1).reference}",
        }


class Drawable(Protocol):
    """A chart that can be placed on a sheet."""

    @property
    def title(self) -> str: ...

    def build(self, canvas: Canvas, width: int, height: int) -> Any: ...


@dataclass(frozen=True)
class Charts:
    """Charts side by side, across the sheet. A single one takes half of it, unless ``wide``."""

    charts: Sequence[Drawable]
    rows: int = 15
    wide: bool = False

    def draw(self, page: Page) -> None:
        """Leave room for the charts, which are placed once all their tables have been drawn."""
        places = max(len(self.charts), 1 if self.wide else 2)
        top, width = page.row, page.pixels // places - 1

        def place() -> None:
            for i, chart in enumerate(self.charts):
                built = chart.build(page.canvas, width, self.rows * ROW_PIXELS - 4)
                description = f"Chart: {chart.title}"
                options = {"x_offset": i * width, "y_offset": 2, "description": description}
                page.worksheet.insert_chart(top, 0, built, options)

        page.canvas.deferred.append(place)
        for _ in range(self.rows):
            # A set height keeps the rows under the charts from being refitted.
            page.next_row(ROW_PIXELS * 0.75 + 0.01)
