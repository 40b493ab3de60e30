"""The Liability and Change sheets: their layout, and their contents from a record."""

from xlmort.sheet.annual_update.wording import step_name
from xlmort.sheet.changes import to_grid
from xlmort.sheet.layout import look
from xlmort.sheet.layout.book import Block
from xlmort.sheet.layout.charts import Axis, Chart, Charts, Series
from xlmort.sheet.layout.tables import TEXT, Column, Table
from xlmort.sheet.layout.text import Heading, Text
from xlmort.sheet.port import Grid
from xlmort.strata import SEXES
from xlmort.studies.annual_update.change import STEPS
from xlmort.studies.annual_update.position import ANNUITY, COHORT, LIABILITY, PERIOD
from xlmort.studies.annual_update.record import Record

_FLOW_YEARS = 60
_SHORT = (
    "Year's interest",
    "Pensions due",
    "Other time",
    "Revised history",
    "Reference data",
    "Own data",
    "Settings",
    "Interest",
    "Members",
)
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
CHANGES = Table(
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
    rows=len(STEPS) + 2,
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
    len(STEPS) + 1,
    ruled=False,
)
FEEDS: list[Block] = [
    Text("The change, step by step", "caption", "title_waterfall"),
    Heading("Waterfall"),
    WATERFALL,
    Heading("Cash flows"),
    FLOWS,
]

LIABILITY_BLOCKS: list[Block] = [
    Text("", "lead", "liability_answer", lines=3),
    TOTALS,
    Heading("Longevity capital"),
    CAPITAL,
    Text("", "note", "capital_notes", lines=4),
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
                [
                    Series("Base", "gap", in_legend=False),
                    *(
                        Series(bar, "bar", colour, in_legend="zero" not in bar)
                        for bar, colour in zip(
                            _BARS[1:],
                            (look.RED, look.RED, look.TEAL, look.TEAL, look.NAVY),
                            strict=True,
                        )
                    ),
                ],
            )
        ],
        rows=18,
        wide=True,
    ),
    Heading("One input at a time"),
    CHANGES,
    Text(
        "The steps add up to the change exactly, and their sizes depend on their order. Until the "
        "last step, last year's members are all taken to be alive and their pensions to rise as "
        "assumed: the rest of the passage of time holds the cost of that. Membership is then every "
        "difference between those members and the new list: deaths, leavers and joiners, and any "
        "pensions or ages that did not move as assumed. Interest is the move from last year's rate "
        "or curve. Annuities and life expectancies (e, in years) are at the headline age.",
        "note",
    ),
]


def balance_sheet_grids(record: Record) -> dict[str, Grid]:
    """Both sheets' tables, and what their charts read. What the update lacks is emptied."""
    tables = record.tables

    def rows(table: Table, name: str) -> Grid:
        return table.grid(to_grid(row.values() for row in tables.get(name, ())[: table.rows]))

    grids = {
        t.name: rows(t, n)
        for t, n in (
            (TOTALS, "liability"),
            (CAPITAL, "capital"),
            (SPLIT, "split"),
            (FLOWS, "cash_flows"),
        )
    }
    steps: dict[tuple[str, str | None], list[float]] = {}
    for row in tables.get("changes", ()):
        steps.setdefault((row["measure"], row["sex"]), []).append(row["value"])
    names = [step_name(record, s) for s in ("Opening", *STEPS, "Closing")] if steps else []
    charted = next((figure for figure in _FIGURES if figure in steps), None)
    title = (
        f"The change in the {charted[0].lower()}{f', {charted[1]}' if charted[1] else ''}"
        if charted
        else "No earlier sign-off"
    )
    return grids | {
        CHANGES.name: CHANGES.grid(
            [
                [name, *(steps[f][i] if f in steps else None for f in _FIGURES)]
                for i, name in enumerate(names)
            ]
        ),
        WATERFALL.name: WATERFALL.grid(_waterfall(record, steps[charted][1:-1]) if charted else []),
        "title_waterfall": [[title]],
    }


def _waterfall(record: Record, steps: list[float]) -> Grid:
    """The rows of the waterfall chart.

    Stacked bars grow away from zero, so a step that crosses it is drawn in two parts.
    """
    rows, level = [], 0.0
    names = [
        short if step_name(record, step) == step else "Spread gain"
        for short, step in zip(_SHORT, STEPS, strict=True)
    ]
    for name, step in zip(names, steps, strict=True):
        low, high = sorted((level, level + step))
        level += step
        parts = [max(high, 0) - max(low, 0), min(low, 0) - min(high, 0)]
        rows.append(
            [name, max(low, 0) + min(high, 0), *([*parts, 0, 0] if step > 0 else [0, 0, *parts]), 0]
        )
    return to_grid([*rows, ["Total change", 0, 0, 0, 0, 0, level]])
