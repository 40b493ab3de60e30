"""The Liability and Change sheets: their layout, and their contents from a record."""

from collections.abc import Mapping

from xlmort.sheet.annual_update.blocks import OpenTable
from xlmort.sheet.annual_update.wording import step_name
from xlmort.sheet.changes import to_grid
from xlmort.sheet.layout import look
from xlmort.sheet.layout.book import Block
from xlmort.sheet.layout.charts import Axis, Chart, Charts, Series
from xlmort.sheet.layout.tables import TEXT, Column, Table
from xlmort.sheet.layout.text import Heading, Text
from xlmort.sheet.port import Grid
from xlmort.strata import SEXES
from xlmort.studies.annual_update.position import ANNUITY, COHORT, LIABILITY, PERIOD, Figure
from xlmort.studies.annual_update.record import Record

_FLOW_YEARS = 60
# The most steps that an analysis of change has, which is with member records.
_MOST_STEPS = 12
_SHORT = {
    "A year's interest": "Year's interest",
    "Rest of the passage of time": "Other time",
    "New reference data": "Reference data",
    "New own data": "Own data",
    "Changed settings": "Settings",
    "Changed spread gain": "Spread gain",
    "Membership": "Members",
    "Interest on the opening liability": "Interest",
    "Other movements and data corrections": "Other moves",
    "Proportion married restated": "Spouses",
    "Improvements": "Future trend",
}
_FIGURES = [LIABILITY, *((measure, sex) for measure in (ANNUITY, COHORT, PERIOD) for sex in SEXES)]
_BARS = ("Base", "Rise", "Rise below zero", "Fall", "Fall below zero", "Total")

TOTALS = Table(
    "liability",
    [
        Column("Members", look.MONEY),
        Column("Yearly pensions", look.MONEY),
        Column("Liability", look.MONEY, bold=True),
        Column("Duration, years", "0.0"),
        Column("95% interval from", look.MONEY),
        Column("95% interval to", look.MONEY),
    ],
    rows=1,
)
CAPITAL = Table(
    "capital",
    [
        Column("Measure", TEXT),
        Column("Share of the liability", "0.00%", bold=True),
        Column("Amount", look.MONEY),
        Column("Standard error", "0.00%"),
    ],
    rows=5,
)
SPLIT = Table(
    "split",
    [
        Column("Sex", TEXT),
        Column("Ages", "@"),
        Column("Members", look.MONEY),
        Column("Yearly pensions", look.MONEY),
        Column("Liability", look.MONEY),
        Column("Share", "0.0%"),
    ],
    rows=12,
)
CHANGES = OpenTable(
    "changes",
    [
        Column("Step", TEXT),
        Column("Liability", look.MONEY, bold=True),
        *(
            Column(f"{word}\n{sex}", "0.000")
            for word in ("Annuity", "Cohort e", "Period e")
            for sex in SEXES
        ),
    ],
    rows=_MOST_STEPS + 3,
    heading_lines=2,
)
FLOWS = Table(
    "chart_cash_flows",
    [Column("Year", "0"), Column("Payments", look.MONEY), Column("Present value", look.MONEY)],
    _FLOW_YEARS,
    ruled=False,
)
WATERFALL = Table(
    "chart_waterfall",
    [Column("Step", TEXT), *(Column(bar, "General") for bar in _BARS)],
    _MOST_STEPS + 1,
    ruled=False,
)
FEEDS: list[Block] = [
    Text("The change, step by step", "caption", "title_waterfall"),
    Heading("Waterfall"),
    WATERFALL,
    Heading("Cash flows"),
    FLOWS,
]


def waterfall_series() -> list[Series]:
    """The series of a chart that reads a table like WATERFALL."""
    colours = (look.RED, look.RED, look.TEAL, look.TEAL, look.NAVY)
    pairs = zip(_BARS[1:], colours, strict=True)
    bars = (Series(bar, "bar", colour, in_legend="zero" not in bar) for bar, colour in pairs)
    return [Series("Base", "gap", in_legend=False), *bars]


TOTAL_BLOCKS: list[Block] = [Text("", "lead", "liability_answer", lines=3), TOTALS]
CAPITAL_BLOCKS: list[Block] = [
    Heading("Longevity capital"),
    CAPITAL,
    Text("", "note", "capital_notes", lines=4),
]
PAYMENT_BLOCKS: list[Block] = [
    Heading("Expected payments"),
    Charts(
        [
            Chart(
                f"Payments in each of the first {_FLOW_YEARS} years, and their present value",
                FLOWS,
                Axis("Years from the valuation date", "0", low=0, high=_FLOW_YEARS),
                Axis("Amount", look.SHORT_MONEY),
                [
                    Series("Payments", "line", look.NAVY),
                    Series("Present value", "dashed", look.AMBER),
                ],
            )
        ],
        wide=True,
    ),
    Heading("By sex and age"),
    SPLIT,
]
CHANGE_BLOCKS: list[Block] = [
    Text("", "lead", "change_answer", lines=2),
    Charts(
        [
            Chart(
                "title_waterfall",
                WATERFALL,
                Axis("Step", named=True),
                Axis("Change since the sign-off", look.SHORT_MONEY),
                waterfall_series(),
            )
        ],
        rows=18,
        wide=True,
    ),
    Heading("One input at a time"),
    CHANGES,
]
POPULATION_STEPS_NOTE = (
    "The steps add up to the change exactly, and their sizes depend on their order. Until the "
    "last step, last year's members are all taken to be alive and their pensions to rise as "
    "assumed: the rest of the passage of time holds the cost of that. Membership is then every "
    "difference between those members and the new list: deaths, leavers and joiners, and any "
    "pensions or ages that did not move as assumed. Interest is the move from last year's rate "
    "or curve. Annuities and life expectancies (e, in years) are at the headline age."
)
SCHEME_STEPS_NOTE = (
    "The steps add up to the change exactly, and their sizes depend on their order. Each is a "
    "change in the liability, so a mortality profit is negative. Pension increases are those "
    "given, against those assumed. The proportion married is restated because the same share is "
    "again taken to have a spouse, though some were expected to die. Other movements are joiners, "
    "leavers, new benefits and "
    "corrections to the data. Annuities and life expectancies (e, in years) are at the headline "
    "age."
)


def balance_sheet_grids(record: Record) -> dict[str, Grid]:
    """Both sheets' tables, and what their charts read. What the update lacks is emptied."""
    tables = record.tables

    def rows(table: Table, name: str) -> Grid:
        cells = (list(row.values()) for row in tables.get(name, ())[: table.rows])
        return table.grid(to_grid(row[: len(table.columns)] for row in cells))

    grids = {
        t.name: rows(t, n)
        for t, n in (
            (TOTALS, "liability"),
            (CAPITAL, "capital"),
            (SPLIT, "split"),
            (FLOWS, "cash_flows"),
        )
    }
    steps = _steps(record)
    charted = next((figure for figure in _FIGURES if figure in steps), None)
    title, bars = "No earlier sign-off", {}
    if charted:
        title = f"The change in the {charted[0].lower()}{f', {charted[1]}' if charted[1] else ''}"
        moves = [(step_name(record, step), value) for step, value in steps[charted].items()][1:-1]
        bars = {_SHORT.get(name, name): value for name, value in moves}
    changes = (
        [step_name(record, step), *(steps.get(figure, {}).get(step) for figure in _FIGURES)]
        for step in _in_order(steps)
    )
    return grids | {
        CHANGES.name: CHANGES.grid(to_grid(changes)),
        WATERFALL.name: WATERFALL.grid(waterfall_rows(bars) if bars else []),
        "title_waterfall": [[title]],
    }


def _steps(record: Record) -> dict[Figure, dict[str, float]]:
    steps: dict[Figure, dict[str, float]] = {}
    for row in record.tables.get("changes", ()):
        steps.setdefault((row["measure"], row["sex"]), {})[row["step"]] = row["value"]
    return steps


def liability_steps(record: Record) -> dict[str, float]:
    """The liability's analysis of change, from Opening to Closing; empty if there is none."""
    return _steps(record).get(LIABILITY, {})


def _in_order(steps: Mapping[Figure, Mapping[str, float]]) -> list[str]:
    """Every step of any figure. One that the liability lacks goes before the next that it has."""
    order = list(steps.get(LIABILITY, ()))
    for of_figure in steps.values():
        place = len(order)
        for step in reversed(list(of_figure)):
            if step not in order:
                order.insert(place, step)
            place = order.index(step)
    return order


def waterfall_rows(steps: Mapping[str, float]) -> Grid:
    """The rows of a waterfall chart of these steps, and then of their total.

    Stacked bars grow away from zero, so a step that crosses it is drawn in two parts.
    """
    rows, level = [], 0.0
    for name, step in steps.items():
        low, high = sorted((level, level + step))
        level += step
        parts = [max(high, 0) - max(low, 0), min(low, 0) - min(high, 0)]
        rows.append(
            [name, max(low, 0) + min(high, 0), *([*parts, 0, 0] if step > 0 else [0, 0, *parts]), 0]
        )
    return to_grid([*rows, ["Total change", 0, 0, 0, 0, 0, level]])
