"""What the board report looks like. Each of its six pages has room for the longest contents."""

from typing import Any

from xlmort.charts.declaration import Chart
from xlmort.charts.native import native_chart
from xlmort.sheet.annual_update.blocks import (
    FIGURE,
    REMARK,
    Gap,
    NewPage,
    OpenTable,
    Paragraphs,
    Tiles,
    columns,
)
from xlmort.sheet.annual_update.board import charts
from xlmort.sheet.layout.book import Block, Sheet
from xlmort.sheet.layout.charts import Charts, axis_options
from xlmort.sheet.layout.native_charts import ChartValues, RangeChart
from xlmort.sheet.layout.page import Canvas
from xlmort.sheet.layout.tables import TEXT
from xlmort.sheet.layout.text import Heading, Text

BOARD_SHEET = "Board report"
_WIDTHS = (31, 15.5, 15.5, 15.5, 15.5)
_LINE = 78


def _table(name: str, first: str, headings: tuple[str, ...], rows: int) -> OpenTable:
    figures = ((heading, FIGURE) for heading in headings)
    return OpenTable(f"board_{name}", columns((first, TEXT), *figures), rows, points=16.5)


TILES = Tiles(("board_liability", "board_moved", "board_members"), ((0, 0), (1, 2), (3, 4)))
MEMBERS = _table("statuses", "Members", ("Number", "Pensions", "Liability", "Share"), 5)
BASIS = Paragraphs("board_basis", 27, _LINE, "The workbook's Summary has the rest.", 30)
LIFETIMES = _table("lifetimes", "Years of life from age 65", ("", "This year", "Last", "Change"), 4)
STEPS = OpenTable(
    "board_steps",
    columns(("Step", TEXT), ("Amount", FIGURE), ("What it is", REMARK), ("", REMARK), ("", REMARK)),
    14,
    points=16.5,
)
WHAT_IF = _table("what_if", "If", ("", "Liability", "Change", "Change, %"), 8)
# An update writes the same ranges to any workbook, so one without that chart hides its caption.
GROUPS_CAPTION = Text("", "note", f"caption_{charts.BY_GROUP.name}")
SIGN_OFF = Paragraphs("board_sign_off", 50, _LINE, "The workbook's Audit has the rest.", 30)


def chart_ranges() -> list[Block]:
    """The hidden ranges that the charts read."""
    return [ChartValues(f"chart_{chart.name}", native_chart(chart)) for chart in charts.CHARTS]


class _BoardChart(RangeChart):
    def build(self, canvas: Canvas, width: int, height: int) -> Any:
        """The chart, with a title on both axes even if its bars lie flat."""
        chart = super().build(canvas, width, height)
        if self.native.kind == "bar":
            names = {"reverse": True, "interval_unit": 1, "major_tick_mark": "none"}
            chart.set_y_axis(axis_options(self.native.x_axis, gridlines=False) | names)
        return chart


def _charts(*declared: Chart, rows: int, lines: int = 2) -> list[Block]:
    """Charts side by side, over the caption of the first."""
    drawn = [_BoardChart.over(f"chart_{chart.name}", native_chart(chart)) for chart in declared]
    return [Charts(drawn, rows, wide=True), Text("", "note", f"caption_{declared[0].name}", lines)]


_ANSWER: list[Block] = [
    Text("Board report", "title", "board_title"),
    Text("Mortality and longevity", "caption", "board_subtitle"),
    Text("Not run yet.", "status", "board_status", lines=2),
    Heading("1. The answer"),
    TILES,
    Text("", "lead", "board_answer", lines=6),
    MEMBERS,
    Gap(),
    *_charts(charts.PAYMENTS, rows=18),
]
_BASIS: list[Block] = [
    Heading("2. The assumptions"),
    Text("", "body", "board_lifetimes_text", lines=4),
    LIFETIMES,
    Heading("The basis in words"),
    BASIS,
    Heading("Terms used in this report"),
    *(
        Text(definition, "note")
        for definition in (
            "The liability is the sum that, invested at the discount rate, is expected to pay "
            "every pension earned so far, and any spouse's pension after it.",
            "The base table gives today's death rates at each age. It is usually a published "
            "standard table, adjusted to suit the scheme's members. Improvements are the annual "
            "falls in those rates that are assumed for the future. Together they are the basis.",
            "A rating factor is something known about a member, such as the size of the pension, "
            "that helps to tell how long that member will live.",
        )
    ),
]
_EXPERIENCE_TEXT: list[Block] = [
    Heading("3. Mortality experience"),
    Text("", "body", "board_experience", lines=6),
    *_charts(charts.BY_YEAR, charts.BY_AGE, rows=15),
]
_CHANGE: list[Block] = [
    Heading("4. What has changed"),
    Text("", "body", "board_change", lines=6),
    *_charts(charts.STEPS, rows=18),
    STEPS,
]
_SENSITIVITIES: list[Block] = [
    Heading("5. What if the assumptions are wrong?"),
    Text("", "body", "board_sensitivities", lines=4),
    *_charts(charts.WHAT_IF, rows=16, lines=1),
    WHAT_IF,
    Heading("A reserve against members living longer"),
    Text("", "body", "board_capital", lines=8),
]
_SIGN_OFF: list[Block] = [Heading("6. Sign-off and warnings"), SIGN_OFF]


def board_sheet(with_groups: bool) -> Sheet:
    """The report's sheet. Only a scheme's has the chart of deaths by group."""
    groups = _charts(charts.BY_GROUP, rows=21, lines=3) if with_groups else []
    experience = [*_EXPERIENCE_TEXT, *groups]
    pages = (_ANSWER, _BASIS, experience, _CHANGE, _SENSITIVITIES, _SIGN_OFF)
    return Sheet(BOARD_SHEET, _WIDTHS, [b for page in pages for b in (NewPage(), *page)][1:])
