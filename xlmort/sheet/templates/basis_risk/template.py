"""How much of a book's longevity risk an index hedge removes, and whether its data can tell."""

from dataclasses import replace

from xlmort.sheet.input_sheets import DATA_SHEET
from xlmort.sheet.layout.book import Block, Sheet
from xlmort.sheet.layout.live import Mirror
from xlmort.sheet.layout.tables import TEXT, Column, Table
from xlmort.sheet.layout.text import Heading, Text
from xlmort.sheet.samples import sample_inputs
from xlmort.sheet.templates import blocks
from xlmort.sheet.templates.basis_risk.inputs import FORMULAS, GROUPS_SHEET, INPUTS
from xlmort.sheet.templates.building import build
from xlmort.sheet.templates.chart_data import ChartData
from xlmort.sheet.templates.first_cause import why_no
from xlmort.sheet.templates.study_blocks import (
    STUDY_REFERENCE_SHEET,
    sheet_answer,
    with_headlines,
)
from xlmort.sheet.templates.warning_blocks import alert, named_warnings, warnings_sheet
from xlmort.studies.basis_risk import charts
from xlmort.studies.basis_risk.outcomes import PARAMETER, PROCESS, SAMPLING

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
_SOURCES = {"book": "Book", "index_population": "Reference", "study": "Hedge"}
_STUDIES = {"history_study": "Histories", "backtests": "Backtests"}

# The study calls pasted data "the book".
_PROVENANCE = (
    '"The basis risk of " & IF(LEN(population) = 0, {basis risk}, '
    'SUBSTITUTE({basis risk}, "the book (", population & " (")) & "."'
)

_MODEL = {"model": Column("Model", TEXT, bold=True)}
_EFFECTIVENESS = _MODEL | {
    "risk": Column("Risks counted", TEXT),
    "r2": Column("Variance\nremoved", "0.0%", bold=True),
    "standard_error": Column("Monte Carlo\nerror", "0.0%"),
    "hedge_ratio": Column("Best hedge\nratio"),
    "sd_unhedged": Column("Deviation\nunhedged", "0.000"),
    "sd_hedged": Column("Deviation\nhedged", "0.000"),
    "r2_at_given_ratio": Column("Removed at\nyour ratio", "0.0%"),
}
_CHECKS = {
    "check": Column("Check", TEXT, bold=True),
    "grade": Column("Grade", TEXT),
    "finding": Column("Finding", TEXT),
}
_COMPARED = _MODEL | {
    "reference": Column("Reference", TEXT),
    "parameters": Column("Book's\nparameters", "0"),
    "deviance": Column("Deviance", "#,##0.0"),
    "aic": Column("AIC", "#,##0.0"),
    "rank": Column("Rank", "0"),
}
_VALUE = "0.000"
_METRICS = _MODEL | {
    "risk": Column("Risks counted", TEXT),
    "series": Column("Value of", TEXT),
    "mean": Column("Mean", _VALUE),
    "variance": Column("Variance", "0.0000"),
    **{point: Column(f"{point} point", _VALUE) for point in ("2.5%", "50%", "97.5%")},
}
_BY_HISTORY = _MODEL | {
    "years": Column("Years", "0"),
    PROCESS: Column("Process", "0%"),
    PARAMETER: Column("+ parameter", "0%"),
    SAMPLING: Column("+ sampling", "0%", bold=True),
    "sampling only": Column("Sampling\nonly", "0%"),
}
_ERRORS = _MODEL | {
    "history": Column("Years", "0"),
    "mean_error_life_expectancy": Column("Book: mean\nerror", "+0.000;-0.000;0.000"),
    "mean_absolute_error_life_expectancy": Column("Book: mean\nabsolute", "0.000"),
    "mean_error_gap": Column("Gap: mean\nerror", "+0.000;-0.000;0.000"),
    "mean_absolute_error_gap": Column("Gap: mean\nabsolute", "0.000"),
}


def _on_request(
    name: str, handle: str, table: str, columns: dict[str, Column], rows: int
) -> tuple[Block, list[Block]]:
    """The feed of a study that runs only on request, and blocks that show it or why it failed."""
    feed = blocks.table_feed(name, handle, table, list(columns), rows)
    failure = blocks.failure(handle, f"{name}_failure_note")
    shown = Mirror(Table(name, list(columns.values()), rows, ruled=False), f"{name}_rows")
    return blocks.unless(blocks.absent(handle), feed), [failure, shown]


def _sheets() -> tuple[Sheet, ...]:
    feeds = ChartData()
    no_sizes = f'IF(ISERROR(study), "", IF(ISERROR(size_study), {why_no("size_study")}, ""))'
    hedge: list[Block] = [
        Text(TITLE, "title"),
        blocks.status("provenance", with_headlines("study", _PROVENANCE), 2),
        blocks.answer("study", with_headlines("study", '{answer} & " " & {verdict}')),
        *alert(_SOURCES),
        blocks.sentence("terms", with_headlines("study", '"This is " & {hedge} & "."'), 1),
        *feeds.row(
            feeds.chart(charts.GAP, "study"),
            feeds.chart(charts.BY_SIZE, "size_study", title="Simulated books of other sizes"),
            rows=19,
        ),
        replace(blocks.sentence("sizes_failure_note", no_sizes), style="note"),
        Heading("By model and source of risk"),
        feeds.shown("effectiveness", "study", "effectiveness", _EFFECTIVENESS, 9),
        Text(
            "Each line adds a risk: the randomness of future mortality, then doubt about the "
            "book's parameters, then chance in its deaths. Deviations are standard deviations, for "
            "payments of 1 a year. The models mistake some of the chance in past deaths for basis "
            'risk, so they understate the hedge of a small book. In the model "Sampling only" the '
            "gap to the reference never changes, so chance is its only basis risk. The charts show "
            "the first model. The simulated books follow the reference, unless Groups is filled.",
            "note",
        ),
    ]
    checks = feeds.shown("checks", "study", "verdict", _CHECKS, 10, ruled=False)
    verdict: list[Block] = [
        Text("Can the data support an answer?", "title"),
        sheet_answer("verdict", "study", with_headlines("study", "{verdict}")),
        *alert(_SOURCES, "verdict", "verdict_alert"),
        replace(checks, lines=2),
    ]
    models: list[Block] = [
        Text("The models' fit, and their values", "title"),
        feeds.shown("compared", "study", "models", _COMPARED, 3),
        Text(
            'Lower AIC is better. "Sampling only" often ranks first, but has no basis risk by '
            "construction: never choose it for a hedge.",
            "note",
        ),
        Heading("The hedged value, over the simulations"),
        feeds.shown("metrics", "study", "metrics", _METRICS, 21),
        Text(
            'To value a structure of your own, enter =MORT_TABLE(study, "paths") on a new '
            "sheet. It has the index and the liability in every simulation.",
            "note",
        ),
    ]
    history_feed, by_history = _on_request("by_history", "history_study", "r2", _BY_HISTORY, 12)
    errors_feed, errors = _on_request("backtest_errors", "backtests", "by_history", _ERRORS, 18)
    studies: list[Block] = [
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
        Heading("Variance removed, using only the book's most recent years"),
        blocks.text_field("histories", "Histories", "Up to twelve lengths, such as 8, 12, 16, 20."),
        *by_history,
        Heading("Errors in forecast life expectancy: actual less forecast, in years"),
        blocks.text_field("windows", "Windows", "Up to nine lengths, such as 6, 8, 12."),
        *errors,
    ]
    return (
        blocks.start_sheet(TITLE, _STEPS, _CONTENTS),
        Sheet("Hedge", [17, 15, *[13] * 6], hedge, one_page=True),
        Sheet("Verdict", [27, 10, 72], verdict, one_page=True),
        Sheet("Models", [17, 19, *[12] * 6], models, one_page=True),
        Sheet("Inputs", [20, 34, 60], INPUTS, "input", one_page=True),
        Sheet("Studies", [18, 16, *[15] * 4], studies, one_page=True),
        warnings_sheet(
            _SOURCES | {"size_study": "Other sizes"} | _STUDIES, named_warnings("study", 10)
        ),
        Sheet("Formulas", [22, 30, 62], FORMULAS, "detail", one_page=True),
        DATA_SHEET,
        STUDY_REFERENCE_SHEET,
        GROUPS_SHEET,
        feeds.sheet(history_feed, errors_feed),
    )


SHEETS = _sheets()


def new_workbook() -> bytes:
    """The template, with the sample fund against Denmark."""
    return build(TITLE, SHEETS, sample_inputs())
