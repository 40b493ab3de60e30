"""How much of a book's longevity risk an index hedge removes, and whether its data can tell."""

from dataclasses import replace

from xlmort.sheet.input_sheets import DATA_SHEET, REFERENCE_SHEET
from xlmort.sheet.layout.book import Sheet
from xlmort.sheet.layout.charts import Charts
from xlmort.sheet.layout.text import Field, Heading, Text
from xlmort.sheet.samples import sample_inputs
from xlmort.sheet.templates import blocks
from xlmort.sheet.templates.basis_risk import charts
from xlmort.sheet.templates.basis_risk.inputs import FORMULAS, GROUPS_SHEET, INPUTS
from xlmort.sheet.templates.building import build
from xlmort.sheet.templates.warning_blocks import alert, named_warnings, warnings_sheet

TITLE = "Longevity basis risk"
_STEPS = (
    "This workbook tells how much of a book's longevity risk a hedge on a national index would "
    "remove, and whether the book's data can support an answer.",
    "1.  Read Hedge, and then Verdict.",
    "2.  On Inputs, describe the hedge and choose the models.",
    "3.  Press Clear sample, and paste your own into Data and Reference.",
    "4.  Studies has the history study and the backtests, which run only when you ask.",
)
_CONTENTS = {
    "Hedge": "The answer: the share of the risk that is removed, by model and source of risk.",
    "Verdict": "The checks on the data.",
    "Models": "How well each model fits, and the distribution of the hedged value.",
    "Inputs": "Input: the hedge, the models, and any synthetic book.",
    "Studies": "The hedge by length of history, and how the models would have forecast.",
    "Warnings": "Every warning and note, the worst first.",
    "Formulas": "The chain of formulas from the data to the answer.",
    "Data": "Input: deaths and exposures of your book, in lives.",
    "Reference": "Input: deaths and exposures of the population behind the index.",
    "Groups": "Input, optional: a population by social group, to draw synthetic books from.",
}
_SOURCES = {"book": "Book", "population": "Reference", "study": "Hedge"}
_STUDIES = {"history_study": "Histories", "backtests": "Backtests"}


def _headline(row: int) -> str:
    return f'INDEX(MORT_TABLE(study, "summary"), {row + 1}, 2)'


_ANSWER = blocks.answer("study", f'{_headline(2)} & " " & {_headline(3)}')
_LACKING = "IFERROR(LEN(population), 1) * IFERROR(LEN(book), 1) = 0"
_PASTE_BOTH = (
    "No result. Paste your book on Data and the index's population on Reference. Beside your own "
    "data, the samples count as absent."
)

SHEETS = (
    blocks.start_sheet(TITLE, _STEPS, _CONTENTS),
    Sheet(
        "Hedge",
        [17, 15, *[13] * 6],
        [
            Text(TITLE, "title"),
            blocks.provenance("study", lead="The basis risk of"),
            replace(_ANSWER, formula=f'=IF({_LACKING}, "{_PASTE_BOTH}", {_ANSWER.formula[1:]})'),
            *alert(_SOURCES),
            blocks.sentence("terms", f'"This is " & {_headline(4)} & "."', 1),
            Charts(charts.CHARTS, rows=19),
            Heading("By model and source of risk"),
            charts.EFFECTIVENESS,
            Text(
                "Each line adds a risk: the random future, then doubt about the book's parameters, "
                "then chance in its deaths. Deviations are standard deviations, for payments of 1 "
                "a year. The models read past chance as basis risk too, so they understate the "
                "hedge of a small book. Sampling only has a gap that never changes, and so no "
                "basis risk but chance. The charts show the first model. The simulated books "
                "follow the reference, unless Groups is filled.",
                "note",
            ),
        ],
        one_page=True,
    ),
    Sheet(
        "Verdict",
        [27, 10, 72],
        [
            Text("Can the data support an answer?", "title"),
            blocks.sentence("verdict", _headline(3)),
            *alert(_SOURCES, "verdict", "verdict_alert"),
            charts.CHECKS,
        ],
        one_page=True,
    ),
    Sheet(
        "Models",
        [17, 15, *[12] * 6],
        [
            Text("The models' fit, and their values", "title"),
            charts.COMPARED,
            Text(
                "Lower AIC is better. Sampling only often ranks first, but has no basis risk by "
                "construction: never choose it for a hedge.",
                "note",
            ),
            Heading("The hedged value, over the paths"),
            charts.METRICS,
            Text(
                'To value a structure of your own, enter =MORT_TABLE(study, "paths") on a new '
                "sheet. It has the index and the liability on every path.",
                "note",
            ),
        ],
        one_page=True,
    ),
    Sheet("Inputs", [20, 34, 60], INPUTS, "input", one_page=True),
    Sheet(
        "Studies",
        [18, 16, *[15] * 4],
        [
            Text("History and backtests", "title"),
            *alert(_STUDIES, None, "studies_alert"),
            Text(
                "Each runs once its input is filled, and not again until something that it rests "
                "on changes. For the whole grid of sizes by histories, enter "
                "=MORT_HEDGE_GRID(study) in a spare cell, select it and press Mortality > Run "
                "study, which writes values. Likewise for =MORT_HEDGE_BACKTEST(study), which also "
                "has the contracting horizon.",
                "note",
            ),
            Heading("Variance removed, from the book's last so many years"),
            Field("histories", "Histories", None, "Up to twelve, such as 8, 12, 16, 20.", (), "@"),
            charts.HISTORIES,
            Heading("Errors in forecast life expectancy: actual less forecast, in years"),
            Field("windows", "Windows", None, "Up to nine lengths, such as 6, 8, 12.", (), "@"),
            charts.ERRORS,
        ],
        one_page=True,
    ),
    warnings_sheet(
        _SOURCES | {"size_study": "Other sizes"} | _STUDIES, named_warnings("study", 10)
    ),
    Sheet("Formulas", [22, 30, 62], FORMULAS, "detail", one_page=True),
    DATA_SHEET,
    replace(
        REFERENCE_SHEET,
        blocks=[
            replace(block, text=block.text.partition(" If this sheet is empty")[0])
            if isinstance(block, Text)
            else block
            for block in REFERENCE_SHEET.blocks
        ],
    ),
    GROUPS_SHEET,
    Sheet("Chart data", [14] * 10, charts.FEEDS, "hidden"),
)


def new_workbook() -> bytes:
    """The template, with the sample fund against Denmark."""
    return build(TITLE, SHEETS, sample_inputs())
