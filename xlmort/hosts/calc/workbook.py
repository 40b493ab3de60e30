"""The workbook port over a document that is open in Calc, by asking the extension."""

import tempfile
from collections.abc import Callable, Sequence
from dataclasses import asdict, astuple
from pathlib import Path
from typing import Any

from xlmort.errors import InputError
from xlmort.files import write_atomically
from xlmort.hosts.calc.formulas import in_calc
from xlmort.hosts.calendars import FROM_1904
from xlmort.hosts.file.workbook import FileWorkbook
from xlmort.sheet.drawing import CHART_HEIGHT, CHART_WIDTH, Drawing, PlacedChart, SheetTab
from xlmort.sheet.layout import look
from xlmort.sheet.port import Area, Cell, Grid, free_sheet_name, without_empty_end


class CalcWorkbook:
    """A LiveWorkbook that is open in Calc. ``ask`` calls a method of the extension's Document."""

    def __init__(self, ask: Callable[..., Any], title: str) -> None:
        self._ask = ask
        self.name = title
        # In an .xlsx that Calc saves, the functions have long names that Excel does not know.
        self.copy_suffix = ".ods"

    def area(self, name: str) -> Area | None:
        place = self._ask("area", name)
        return Area(*place) if place else None

    def repoint(self, name: str, area: Area) -> None:
        self._ask("repoint", name, astuple(area))

    def read(self, area: Area) -> list[list[Cell]]:
        if (rows := self._ask("read", astuple(area))) is None:
            raise InputError(f"{self.name}: {FROM_1904}")
        return without_empty_end(rows)

    def obstacle(self, area: Area) -> str | None:
        return self._ask("obstacle", astuple(area))

    def write(self, area: Area, grid: Grid) -> None:
        self._ask("write", astuple(area), grid)

    def add_sheet(self, name: str) -> str:
        name = free_sheet_name(name, [tab.name for tab in self.tabs()])
        self._ask("add_sheet", name)
        return name

    def selection(self) -> Area | None:
        place = self._ask("selection")
        return Area(*place) if place else None

    def recalculate(self) -> None:
        self._ask("recalculate")

    def _stored(self, suffix: str, *sheets: str) -> bytes:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / f"copy{suffix}"
            self._ask("store", str(path), sheets)
            return path.read_bytes()

    def save_copy(self, path: Path) -> None:
        write_atomically(path, self._stored(self.copy_suffix))

    def save_values(self, path: Path) -> None:
        self.recalculate()
        FileWorkbook(self._stored(".xlsx"), self.name).save_values(path)

    def tabs(self) -> list[SheetTab]:
        return [SheetTab(*tab) for tab in self._ask("tabs")]

    def extent(self, sheet: str) -> Area:
        return Area(sheet, 0, 0, *self._ask("extent", sheet))

    def count_filled(self, area: Area) -> int:
        return int(self._ask("count_filled", astuple(area)))

    def obstacle_to_drawing(self, area: Area | None) -> str | None:
        return self._ask("obstacle_to_drawing", area and astuple(area))

    def spills(self) -> bool:
        return False

    def draw(self, drawing: Drawing) -> None:
        plain = {
            "sheet": drawing.sheet,
            "tab": drawing.tab,
            "cleared": [astuple(area) for area in drawing.cleared],
            "values": [(astuple(area), grid) for area, grid in drawing.values],
            "styles": [(astuple(area), asdict(style)) for area, style in drawing.styles],
            "formulas": [(astuple(area), in_calc(text)) for area, text in drawing.formulas],
            "widths": drawing.widths,
            "heights": drawing.heights,
            "charts": [_plain_chart(chart) for chart in drawing.charts],
        }
        self._ask("draw", plain)

    def show(self, area: Area) -> None:
        self._ask("show", astuple(area))

    def pdf(self, sheets: Sequence[str]) -> bytes:
        self._ask("calculate")
        return self._stored(".pdf", *sheets)


def _plain_chart(placed: PlacedChart) -> dict[str, Any]:
    every_series = [
        asdict(series)
        | {
            "x": astuple(placed.column(series, series.x_column)),
            "y": astuple(placed.column(series, series.y_column)),
            "heading": astuple(placed.heading(series)),
            "width": placed.line_width(series),
        }
        for series in placed.native.series
    ]
    return asdict(placed.native) | {
        "series": every_series,
        "corner": astuple(placed.corner),
        "size": (CHART_WIDTH, CHART_HEIGHT),
        "colours": {"title": look.NAVY, "axis": look.GREY, "grid": look.RULE},
    }
