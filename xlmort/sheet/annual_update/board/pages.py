"""What the board report looks like. Each of its six pages has room for the longest contents."""

from dataclasses import replace

from xlmort.sheet.annual_update.blocks import (
    FIGURE,
    REMARK,
    Bars,
    Gap,
    NewPage,
    OpenTable,
    Paragraphs,
    Tiles,
    columns,
)
from xlmort.sheet.layout import look
from xlmort.sheet.layout.book import Block, Sheet
from xlmort.sheet.layout.charts import Axis, Chart, Charts, Series
from xlmort.sheet.layout.tables import TEXT, Table
from xlmort.sheet.layout.text import Heading, Text
from xlmort.studies.annual_update.steps import BARS, MOST_STEPS

BOARD_SHEET = "Board report"
_WIDTHS = (31, 15.5, 15.5, 15.5, 15.5)
_LINE = 78
# The chart of payments has a bar for each of this many periods, of this many years.
PERIODS, PERIOD_YEARS = 12, 5


def _table(name: str, first: str, headings: tuple[str, ...], rows: int) -> OpenTable:
    figures = ((heading, FIGURE) for heading in headings)
    return OpenTable(f"board_{name}", columns((first, TEXT), *figures), rows, points=16.5)


def _feed(name: str, headings: tuple[str, ...], rows: int) -> Table:
    feed = columns(*((heading, "General") for heading in headings))
    # An open table, since an update may reword the headings that name the series.
    return OpenTable(f"chart_board_{name}", feed, rows)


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
SIGN_OFF = Paragraphs("board_sign_off", 50, _LINE, "The workbook's Audit has the rest.", 30)

PAYMENTS = _feed("payments", ("Years", "Now in payment", "Not yet in payment"), PERIODS)
BY_YEAR = _feed("by_year", ("Year", "Actual", "Expected"), 60)
BY_AGE = _feed("by_age", ("Age", "Actual", "Expected"), 30)
BY_GROUP = _feed("by_group", ("Group", "Share"), 16)
STEP_BARS = _feed("steps", ("Step", *BARS), MOST_STEPS + 1)
WHAT_IF_BARS = _feed("what_if", ("Assumption", "Rise", "Fall"), WHAT_IF.rows)
_CHARTED = (PAYMENTS, BY_YEAR, BY_AGE, BY_GROUP, STEP_BARS, WHAT_IF_BARS)


def caption_name(feed: Table) -> str:
    """The name of the cell under a feed's chart. It has the unit, the key and anything left out."""
    return feed.name.replace("chart_", "caption_")


def _caption(feed: Table) -> Text:
    return Text("", "note", caption_name(feed), lines=2)


def feeds(groups: int = BY_GROUP.rows) -> list[Block]:
    """The tables that the charts read, with room for this many groups."""
    return [replace(t, rows=max(groups, 1)) if t is BY_GROUP else t for t in _CHARTED]


# The charts have no legends, as an update may leave a series empty. Their captions give the key.
def _deaths(feed: Table, x: Axis) -> Chart:
    actual, expected = (column.heading for column in feed.columns[1:])
    series = [
        Series(expected, "line", look.TEAL, in_legend=False),
        Series(actual, "dots", look.NAVY, in_legend=False),
    ]
    return Chart(f"Deaths by {x.title.lower()}", feed, x, Axis("Deaths", "#,##0", low=0), series)


_ANSWER: list[Block] = [
    Text("Board report", "title", "board_title"),
    Text("Mortality and longevity", "caption", "board_subtitle"),
    Text("Not run yet.", "status", "board_status", lines=2),
    Heading("1. The answer"),
    TILES,
    Text("", "lead", "board_answer", lines=6),
    MEMBERS,
    Gap(),
    Charts(
        [
            Bars(
                "The pensions that the scheme expects to pay",
                PAYMENTS,
                Axis("Years", named=True),
                Axis("Millions"),
                [
                    Series("Now in payment", "bar", look.NAVY, in_legend=False),
                    Series("Not yet in payment", "bar", look.tint(look.TEAL, 0.7), in_legend=False),
                ],
            )
        ],
        rows=18,
        wide=True,
    ),
    _caption(PAYMENTS),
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
    Heading("3. The scheme's experience"),
    Text("", "body", "board_experience", lines=6),
    Charts([_deaths(BY_YEAR, Axis("Year", "0")), _deaths(BY_AGE, Axis("Age", "0"))], rows=15),
    _caption(BY_YEAR),
]
_GROUPS = Bars(
    "Deaths in each group against the standard table, weighted by pension",
    BY_GROUP,
    Axis("Group", named=True),
    Axis("Deaths against the standard table", "0%", low=0),
    [Series("Share", "bar", look.NAVY)],
    across=True,
    labelled=True,
)
_STEP_COLOURS = (look.RED, look.RED, look.TEAL, look.TEAL, look.NAVY)
_CHANGE: list[Block] = [
    Heading("4. What has changed"),
    Text("", "body", "board_change", lines=6),
    Charts(
        [
            Bars(
                "The liability, step by step",
                STEP_BARS,
                Axis("Step", named=True),
                Axis("Millions"),
                [
                    Series(BARS[0], "gap", in_legend=False),
                    *(
                        Series(bar, "bar", colour, in_legend=False)
                        for bar, colour in zip(BARS[1:], _STEP_COLOURS, strict=True)
                    ),
                ],
                across=True,
            )
        ],
        rows=18,
        wide=True,
    ),
    _caption(STEP_BARS),
    STEPS,
]
_SENSITIVITIES: list[Block] = [
    Heading("5. What if the assumptions are wrong?"),
    Text("", "body", "board_sensitivities", lines=4),
    Charts(
        [
            Bars(
                "The change in the liability",
                WHAT_IF_BARS,
                Axis("Assumption", named=True),
                Axis("Change in the liability", "+0.0%;-0.0%;0.0%"),
                [
                    Series("Rise", "bar", look.RED, in_legend=False),
                    Series("Fall", "bar", look.TEAL, in_legend=False),
                ],
                across=True,
                labelled=True,
            )
        ],
        rows=17,
        wide=True,
    ),
    WHAT_IF,
    Heading("A reserve against members living longer"),
    Text("", "body", "board_capital", lines=8),
]
_SIGN_OFF: list[Block] = [Heading("6. Sign-off and warnings"), SIGN_OFF]


def board_sheet(groups: int) -> Sheet:
    """The report's sheet, with room to chart this many groups. With 0, it has no such chart."""
    groups_note = Text("", "note", "board_groups_note", lines=3)
    chart = [Charts([_GROUPS], rows=5 + groups, wide=True)] if groups else []
    experience = [*_EXPERIENCE_TEXT, *chart, groups_note]
    pages = (_ANSWER, _BASIS, experience, _CHANGE, _SENSITIVITIES, _SIGN_OFF)
    return Sheet(BOARD_SHEET, _WIDTHS, [b for page in pages for b in (NewPage(), *page)][1:])
