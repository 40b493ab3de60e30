"""The sentences, inputs and columns that the templates of research studies share."""

import re
from dataclasses import replace

from xlmort.sheet.input_sheets import REFERENCE_SHEET
from xlmort.sheet.layout.live import Sentence
from xlmort.sheet.layout.tables import TEXT, Column
from xlmort.sheet.layout.text import Text
from xlmort.sheet.templates import blocks
from xlmort.sheet.templates.chart_data import ChartData
from xlmort.sheet.templates.following import named

# A formula for male, unless the data hold only women.
MALE_IF_ANY = (
    'IF(ISERROR(INDEX(MORT_TABLE(data, "totals", "year", "male"), 1, 1)), data_sex, "male")'
)
# The sheet for a reference that a study needs, which says nothing of fitting a trend without one.
STUDY_REFERENCE_SHEET = replace(
    REFERENCE_SHEET,
    blocks=[
        replace(block, text=block.text.partition(" If this sheet is empty")[0])
        if isinstance(block, Text)
        else block
        for block in REFERENCE_SHEET.blocks
    ],
)
CHI_SQUARED = {
    "statistic": Column("Statistic"),
    "df": Column("Degrees of\nfreedom", "0"),
    "p_value": Column("p-value", "0.000"),
}
RANK_TEST = {
    "rank": Column("Rank", "0"),
    "trace": Column("Trace"),
    "scaled": Column("Scaled\ntrace"),
    "critical_value": Column("Critical\nvalue"),
    "p_value": Column("p-value", "0.000"),
    "used": Column("Used", TEXT),
}


def with_headlines(handle: str, words: str) -> str:
    """A formula, from one in which items of the handle's summary are named in braces.

    >>> print(with_headlines("study", "100 * {gap}"))
    100 * INDEX(MORT_TABLE(study, "summary", "gap"), 2, 1)
    """
    return re.sub(r"\{(.+?)\}", lambda item: ChartData.headline(handle, item[1]), words)


def fitted_to(fit: str) -> str:
    """A sentence that names a fit's model, data, ages and years."""
    words = '"The model is " & {model} & ", fitted to " & {data} & " at ages " & {ages}'
    return named(with_headlines(fit, words + ' & " in " & {years} & "."'))


def fixed(figure: str, places: int) -> str:
    """A formula for a figure that may be negative, as text that is never -0.00."""
    return f"FIXED(IF(ABS({figure}) < 0.{'0' * places}5, 0, {figure}), {places})"


def sheet_answer(name: str, result: str, words: str, lines: int = 3) -> Sentence:
    """The answer of a sheet other than the first, or why the formula ``result`` has failed."""
    return replace(blocks.answer(result, words, name), lines=lines)


def text_columns(*names: str) -> dict[str, Column]:
    """Columns of text, headed by their own names."""
    return {name: Column(name.replace("_", " ").capitalize(), TEXT) for name in names}
