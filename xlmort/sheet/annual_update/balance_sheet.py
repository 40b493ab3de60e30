"""The Liability and Change sheets: their layout, and their contents from a record."""

from collections.abc import Mapping

from xlmort.sheet.annual_update.blocks import OpenTable, without_minus_zero
from xlmort.sheet.annual_update.chart_ranges import chart_row
from xlmort.sheet.annual_update.wording import measure_name
from xlmort.sheet.changes import to_grid
from xlmort.sheet.layout import look
from xlmort.sheet.layout.book import Block
from xlmort.sheet.layout.tables import TEXT, Column, Table
from xlmort.sheet.layout.text import Heading, Text
from xlmort.sheet.port import Grid
from xlmort.strata import SEXES
from xlmort.studies.annual_update.charts import PAYMENTS, WATERFALL
from xlmort.studies.annual_update.position import LIABILITY, Figure
from xlmort.studies.annual_update.record import Record
from xlmort.studies.annual_update.steps import FIGURES, MOST_STEPS, step_name

_AMOUNT, _CHANGE = without_minus_zero(look.MONEY), without_minus_zero("0.000")
TOTALS = Table(
    "liability",
    [
        Column("Members", look.MONEY),
        Column("Annual pensions", look.MONEY),
        Column("Liability", look.MONEY, bold=True),
        Column("Duration, years", "0.0"),
        Column("95% interval from", look.MONEY),
        Column("95% interval to", look.MONEY),
    ],
    rows=1,
)
CAPITAL = OpenTable(
    "capital",
    [
        Column("Measure", TEXT),
        Column("Share of the liability", "0.00%", bold=True),
        Column("Amount", look.MONEY),
        Column("Standard error", "0.00%"),
    ],
    rows=5,
    heading_lines=2,
)
SPLIT = OpenTable(
    "split",
    [
        Column("Sex", TEXT),
        Column("Ages", "@"),
        Column("Members", look.MONEY),
        Column("Annual pensions", look.MONEY),
        Column("Liability", look.MONEY),
        Column("Share", "0.0%"),
    ],
    rows=12,
)
CHANGES = OpenTable(
    "changes",
    [
        Column("Step", TEXT),
        Column("Liability", _AMOUNT, bold=True),
        *(
            Column(f"{sex.title()}\n{word}", _CHANGE)
            for word in ("annuity", "cohort", "period")
            for sex in SEXES
        ),
    ],
    rows=MOST_STEPS + 3,
    heading_lines=2,
)
TOTAL_BLOCKS: list[Block] = [Text("", "lead", "liability_answer", lines=3), TOTALS]
CAPITAL_BLOCKS: list[Block] = [
    Heading("Longevity capital"),
    CAPITAL,
    Text("", "note", "capital_notes", lines=4),
]
PAYMENT_BLOCKS: list[Block] = [
    Heading("Expected payments"),
    *chart_row(PAYMENTS.name),
    Heading("By sex and age"),
    SPLIT,
]
CHANGE_BLOCKS: list[Block] = [
    Text("", "lead", "change_answer", lines=3),
    *chart_row(WATERFALL.name, rows=18),
    Heading("One input at a time"),
    CHANGES,
]
_COLUMNS_NOTE = (
    "The annuity factors, and the cohort and period life expectancies in years, are at the "
    "headline age."
)
POPULATION_STEPS_NOTE = (
    "The steps add up to the change exactly, and their sizes depend on their order. Until the step "
    "for membership, last year's members are all taken to be alive and their pensions to rise as "
    "assumed, which is one of the effects of time passing. The changes in the membership are then "
    "the deaths, leavers and joiners, and any pensions or ages that did not move as assumed. A new "
    f"spread or new shock years come last, as a change of method. {_COLUMNS_NOTE}"
)
SCHEME_STEPS_NOTE = (
    "The steps add up to the change exactly, and their sizes depend on their order. Each is a "
    "change in the liability, so a mortality profit is negative. Pension increases are those "
    "given, against those assumed. The proportion married is restated because the same share is "
    "again taken to have a spouse, though some were expected to die. Other movements are joiners, "
    f"leavers, new benefits and corrections to the data. {_COLUMNS_NOTE}"
)
Steps = Mapping[Figure, Mapping[str, float]]


def balance_sheet_grids(record: Record, steps: Steps) -> dict[str, Grid]:
    """Both sheets' tables. What the update lacks is emptied.

    The first edition showed each measure of capital and each step under its name in the record.
    """
    grids, reworded = {}, record.edition > 1
    for table in (TOTALS, CAPITAL, SPLIT):
        rows = [
            list(row.values())[: len(table.columns)] for row in record.tables.get(table.name, ())
        ]
        if table is CAPITAL and reworded:
            rows = [[measure_name(name), *figures] for name, *figures in rows]
        grids[table.name] = table.grid(to_grid(rows))
    changes = (
        [
            step_name(record, step) if reworded else step,
            *(steps.get(figure, {}).get(step) for figure in FIGURES),
        ]
        for step in _in_order(steps)
    )
    return grids | {CHANGES.name: CHANGES.grid(to_grid(changes))}


def _in_order(steps: Steps) -> list[str]:
    """Every step of any figure. One that the liability lacks goes before the next that it has."""
    order = list(steps.get(LIABILITY, ()))
    for of_figure in steps.values():
        place = len(order)
        for step in reversed(list(of_figure)):
            if step not in order:
                order.insert(place, step)
            place = order.index(step)
    return order
