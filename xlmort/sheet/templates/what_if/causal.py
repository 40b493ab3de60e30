"""Sheets that go from a causal diagram and separate tables of shares to impact fractions.

A template includes them like this. Every defined name starts with ``causal_`` or ``chart_``.

    contents = {..., **causal.CONTENTS}
    hidden = Sheet("Chart data", [14] * 12, [..., *causal.feeds()], "hidden")
    sheets = (..., *causal.sheets(), hidden)
    build(TITLE, sheets, {..., **causal.samples()})
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from xlmort.sheet.layout.book import Block, Sheet
from xlmort.sheet.layout.live import Mirror, Sentence, Step
from xlmort.sheet.layout.page import Page
from xlmort.sheet.layout.tables import TEXT, Column, Table
from xlmort.sheet.layout.text import Field, Heading, Text
from xlmort.sheet.port import MAX_ROWS, Cell, Grid
from xlmort.sheet.templates import blocks
from xlmort.sheet.templates.chart_data import ChartData
from xlmort.sheet.templates.first_cause import Advice
from xlmort.sheet.templates.formula_parts import quoted
from xlmort.sheet.templates.printing import PageBreak
from xlmort.sheet.templates.warning_blocks import alert, named_warnings
from xlmort.studies.causal import assumptions, charts, sample

CONTENTS = {
    "Intervention": "Change a risk factor: every share before and after, and the deaths avoided.",
    "Diagram": "Input: arrows and relative risks. It lists the tables to collect, and the links.",
    "Shares": "Input: those tables, with populations down and combinations of levels across.",
}
SOURCES = {"causal_graph": "Diagram", "causal_result": "Intervention", "causal_trend": "Trend"}
_POPULATIONS, _COLUMNS = 200, 40
# The columns beside an area for inputs that are watched for a paste that runs past it.
_WATCHED = 20
_FEEDS: list[Block] = []


@dataclass(frozen=True)
class _Entries:
    """Rows to type in, under fixed headings. The name takes in the headings.

    The cells beside them and the empty row below have names too, to notice a paste that overruns.
    """

    name: str
    columns: Sequence[Column]
    rows: int

    def draw(self, page: Page) -> None:
        canvas, grid = page.canvas, page.canvas.values[self.name]
        area = page.area(self.rows + 1, len(self.columns))
        canvas.define(self.name, area)
        canvas.define(f"{self.name}_beyond", area.part(0, area.columns, area.rows, _WATCHED))
        canvas.define(f"{self.name}_below", area.part(area.rows, 0, 1, area.columns))
        for i, row in enumerate(grid):
            for j, (column, cell) in enumerate(zip(self.columns, row, strict=True)):
                entry = canvas.format("input", num_format=column.number_format, shrink=True)
                page.put(page.row, j, cell, entry if i else canvas.format("header", align="center"))
            page.next_row(18)
        page.next_row(9)

    def holding(self, rows: Grid) -> dict[str, Grid]:
        headings = [column.heading for column in self.columns]
        return {
            self.name: _padded([headings, *rows], self.rows + 1, len(headings)),
            f"{self.name}_beyond": [[None]],
            f"{self.name}_below": [[None]],
        }


class _ShareArea:
    """The user's own headings and shares, and names for the cells past them."""

    def draw(self, page: Page) -> None:
        canvas, area = page.canvas, page.area(_POPULATIONS + 1, _COLUMNS + 1)
        canvas.define("causal_shares", area)
        below = area.part(area.rows, 0, MAX_ROWS - area.row - area.rows, area.columns + _WATCHED)
        canvas.define("causal_below", below)
        canvas.define("causal_beyond", area.part(0, area.columns, area.rows, _WATCHED))
        heading = canvas.format("input", bold=True, text_wrap=True)
        first, share = canvas.format("input"), canvas.format("input", num_format="0.0000")
        for i, row in enumerate(canvas.values["causal_shares"]):
            for j, cell in enumerate(row):
                page.put(page.row, j, cell, heading if not i else share if j else first)
            page.next_row(None if i else 48)
            if not i:
                page.freeze(1)
        page.worksheet.print_area(0, 0, area.row + 40, len(page.widths) - 1)
        page.worksheet.set_column(len(page.widths), _COLUMNS, page.widths[-1])


def _padded(rows: Grid, height: int, width: int) -> list[list[Cell]]:
    return [[*row, *[None] * (width - len(row))] for row in [*rows, *[[]] * (height - len(rows))]]


def _shown(handle: str, table: str, columns: Mapping[str, Column], rows: int) -> Mirror:
    name = f"causal_{table}_shown"
    _FEEDS.append(blocks.table_feed(name, handle, table, list(columns), rows))
    return Mirror(Table(name, list(columns.values()), rows), f"{name}_rows")


def _typed(*headings: str) -> list[Column]:
    return [Column(heading, "@") for heading in headings]


_ARROWS = _Entries("causal_arrows", _typed("From", "To"), 10)
_CHANGES = _Entries(
    "causal_changes", [*_typed("Variable", "Level"), Column("Factor", "General")], 3
)
_RISKS = _Entries(
    "causal_risks", [*_typed("Cause", "Variable", "Level"), Column("Relative risk")], 20
)

_GRAPH = "MORT_AGGREGATED_GRAPH(causal_arrows)"
_CALL = (
    "MORT_INTERVENTION(causal_shares, causal_arrows, causal_changes, causal_risks, causal_years, "
    "causal_trend_of, causal_population, , , causal_penalty)"
)
_TREND = "MORT_SHARE_TREND(causal_shares, IF(causal_years = 0, 10, causal_years), causal_trend_of)"
_INPUTS = {
    "causal": "Shares",
    _ARROWS.name: "The table of arrows on Diagram",
    _RISKS.name: "The table of relative risks on Diagram",
    _CHANGES.name: "The intervention",
}
_OVERRUN = " & ".join(
    f"IF(COUNTA({name}_below) + COUNTA({name}_beyond) > 0, "
    f'" {what} runs past its cream cells.", "")'
    for name, what in _INPUTS.items()
)
_ADVICE = {
    "causal_graph": "Check the arrows on the Diagram sheet.",
    "causal_result": "Check the Shares and Diagram sheets, and the intervention.",
}
_SPILT = "LEN(causal_overrun) > 0"
_FIRST_CAUSE = 'INDEX(MORT_TABLE(causal_result, "impact", "cause"), 2, 1)'
_IMPACT = (
    'FIXED(100 * INDEX(MORT_TABLE(causal_result, "impact", "{}", , , causal_charted), 2, 1), 1)'
)
_WORDS = (
    f'IFERROR("If the arrows and relative risks are causal, this avoids " & '
    f'{_IMPACT.format("impact_fraction")} & "% of deaths from " & causal_charted & ". Taking the '
    f'variables as independent gives " & {_IMPACT.format("independent")} & "%.", '
    '"For the deaths avoided, give relative risks on Diagram, and chart one of their causes.")'
)
_answer = blocks.answer("causal_result", _WORDS, "causal_answer")
_ANSWER = replace(
    _answer,
    formula=f'=IF({_SPILT}, "No result." & causal_overrun, {_answer.formula[1:]})',
)

_FEEDS += [
    Sentence("causal_overrun", f"={_OVERRUN}"),
    Sentence(
        "causal_charted", f'=IF(LEN(causal_cause) = 0, IFERROR({_FIRST_CAUSE}, ""), causal_cause)'
    ),
]


def _charts() -> list[Block]:
    """The two charts and their notice, whose name must not be one that the template uses."""
    data = ChartData()
    impact = data.chart(charts.IMPACT, "causal_result", cause="causal_charted")
    drawn, notice = data.row(impact, data.chart(charts.TREND, "causal_trend"))
    assert isinstance(notice, Sentence)
    _FEEDS.extend(data.sheet().blocks)
    return [drawn, replace(notice, name="causal_chart_notice")]


_INTERVENTION: list[Block] = [
    Text("What if a risk factor changed?", "title"),
    blocks.provenance("causal_result", "causal_provenance"),
    _ANSWER,
    *alert(SOURCES, "causal_answer", "causal_alert", sex=""),
    Text(f"{assumptions.ASSOCIATION} A link found by regression can be badly wrong.", "note"),
    Heading("The intervention"),
    _CHANGES,
    Text('A factor of 0.5 halves a level\'s share, and "all" gives it to everybody.', "note"),
    Field("causal_years", "Years of trend", 0.0, "Moves one table along its first component."),
    Field("causal_trend_of", "Trend of", None, "A variable of that table. Blank is the first."),
    Field("causal_population", "Population", None, "Blank is the latest year, or the last row."),
    Field("causal_cause", "Cause charted", None, "Blank is the first."),
    *_charts(),
    Heading("The share of each cause's deaths that is avoided"),
    _shown(
        "causal_result",
        "impact",
        {
            "cause": Column("Cause", TEXT),
            "impact_fraction": Column("Impact fraction", "0.0%", bold=True),
            "independent": Column("As if independent", "0.0%"),
            "multiplier": Column("Multiplier of its rates", "0.000"),
        },
        6,
    ),
    Heading("Shares"),
    _shown(
        "causal_result",
        "shares",
        {name: Column(name.title(), TEXT) for name in ("variable", "level")}
        | {"before": Column("Before", "0.0%"), "after": Column("After", "0.0%", bold=True)},
        12,
    ),
    named_warnings("causal_result", 5, "causal_warning"),
    named_warnings("causal_trend", 2, "causal_trend_warning"),
]
_DIAGRAM: list[Block] = [
    Text("The causal diagram, and its links", "title"),
    Text(assumptions.ASSOCIATION),
    Heading("1  Arrows, from cause to effect"),
    _ARROWS,
    Text(
        "'smoking + obese' is a bundle, whose inner order is unknown. Insert rows for more.", "note"
    ),
    Heading("2  The joint tables to collect, and to paste into Shares"),
    blocks.failure("causal_graph", "causal_graph_note", quoted(assumptions.DIAGRAM)),
    _shown(
        "causal_graph",
        "clusters",
        {"table": Column("Table", TEXT), "depends_on": Column("Depends on", TEXT)},
        7,
    ),
    Heading("3  The links that are estimated by regression"),
    Text(assumptions.REGRESSION, "note"),
    *alert(SOURCES, None, "causal_link_alert", sex=""),
    Field("causal_penalty", "Penalty", 0.0, "Above 0, it draws each link towards no effect."),
    _shown(
        "causal_result",
        "conditionals",
        {
            "outcome": Column("Chance of", TEXT),
            "given": Column("Given", TEXT),
            "probability": Column("Estimate", "0.000", bold=True),
            "lower_bound": Column("Lower bound", "0.000"),
            "upper_bound": Column("Upper bound", "0.000"),
            "goodman": Column("Unconstrained", "0.000"),
        },
        16,
    ),
    named_warnings("causal_result", 4, "causal_link_warning"),
    PageBreak(),
    Heading("4  Relative risks"),
    Text(
        "The risks supplied are invented. What is not listed is 1. Insert rows for more.",
        "note",
    ),
    _RISKS,
    Heading("Formulas"),
    Advice(_ADVICE),
    Step("causal_graph", "Tables to collect", f"={_GRAPH}"),
    Step("causal_result", "Intervention", f"=IF({_SPILT}, NA(), {_CALL})"),
    Step("causal_trend", "Trend", f"=IF({_SPILT}, NA(), {_TREND})"),
]
_SHARES: list[Block] = [
    Text("Shares", "title"),
    Text(
        "The shares supplied are simulated. Clear them with their headings, and paste your own.",
        "caption",
    ),
    Text(
        "Put tables side by side, for one age band. Each one's shares sum to 1 in every row.",
        "caption",
    ),
    _ShareArea(),
]


def sheets() -> tuple[Sheet, ...]:
    """The sheets that CONTENTS lists."""
    return (
        Sheet("Intervention", [38, 28, 28, 34], _INTERVENTION, one_page=True),
        Sheet("Diagram", [32, 40, 13, 13, 13, 15], _DIAGRAM, "input"),
        Sheet("Shares", [12, *[17] * 7], _SHARES, "input", one_page=True),
    )


def feeds() -> list[Block]:
    """What the template puts on its hidden sheet, which needs eight columns or more."""
    return list(_FEEDS)


def samples() -> dict[str, Grid]:
    """The sample inputs: simulated shares, and invented relative risks."""
    return (
        _ARROWS.holding(sample.ARROWS)
        | _CHANGES.holding([("smoking", "yes", 0.5)])
        | _RISKS.holding(sample.RELATIVE_RISKS)
        | {"causal_shares": _padded(sample.sample_shares(), _POPULATIONS + 1, _COLUMNS + 1)}
        | {"causal_below": [[None]], "causal_beyond": [[None]]}
    )
