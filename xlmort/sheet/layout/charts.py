"""Placing charts on a sheet, and their axes. ``native_charts`` draws the charts themselves."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from xlmort.charts.declaration import Axis as Axis
from xlmort.sheet.layout import look
from xlmort.sheet.layout.page import ROW_PIXELS, Canvas, Page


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
