"""The liability for a list of members on any basis, and the capital for its longevity risk."""

from xlmort.sheet.input_sheets import (
    CURVE_SHEET,
    DATA_SHEET,
    MEMBERS_SHEET,
    REFERENCE_SHEET,
    TABLE_SHEET,
)
from xlmort.sheet.layout.book import Sheet
from xlmort.sheet.layout.text import Text
from xlmort.sheet.samples import sample_inputs, sample_lists
from xlmort.sheet.templates import blocks
from xlmort.sheet.templates.building import build
from xlmort.sheet.templates.chart_data import ChartData
from xlmort.sheet.templates.valuation import results
from xlmort.sheet.templates.valuation.factors import FACTORS_SHEET
from xlmort.sheet.templates.valuation.inputs import INPUTS
from xlmort.sheet.templates.valuation.steps import ANY_SEX, EVERY_SOURCE, STEPS
from xlmort.sheet.templates.warning_blocks import named_warnings, warnings_sheet

TITLE = "Valuation and capital"
_STEPS = (
    "This workbook values a list of members on a fitted or a given basis, tests that basis against "
    "your deaths, and finds the capital for longevity risk.",
    "1.  Press Clear sample, and paste your own members into Members.",
    "2.  Paste your deaths into Data and a large population into Reference, or your q into Table.",
    "3.  On Inputs, give the valuation date and the interest rate, and choose the basis.",
    "4.  Read Liability, Capital and Experience, and then Warnings.",
)
_CONTENTS = {
    "Liability": "The answer: the best-estimate liability, by year of payment, sex and age.",
    "Capital": "The standard formula, run-off and one-year VaR, and how prudent the basis is.",
    "Experience": "Your deaths against those that the basis expects.",
    "Factors": "Annuities and assurances for one life and a spouse.",
    "Inputs": "Input: the valuation, the basis and the capital.",
    "Warnings": "Every warning and note, the worst first.",
    "Formulas": "The chain of formulas from the inputs to the answer.",
    "Members": "Input: the members to value.",
    "Data": "Input: deaths and exposures of your own population.",
    "Reference": "Input, optional: a large population, for SAINT or a book model to follow.",
    "Curve": "Input, optional: spot rates, in place of a flat rate of interest.",
    "Table": "Input, optional: a table of mortality, in place of the model's forecast.",
}
_STUDY_WARNINGS = {"one_year_filtered": 3, "one_year_fitted": 6, "run_off": 3, "experience": 3}


def _sheets() -> tuple[Sheet, ...]:
    feeds = ChartData()
    named = (
        named_warnings(handle, count, f"{handle}_warning", more=False)
        for handle, count in _STUDY_WARNINGS.items()
    )
    formulas = [Text("From the inputs to the answer", "title"), *STEPS]
    return (
        blocks.start_sheet(TITLE, _STEPS, _CONTENTS),
        results.liability_sheet(TITLE, feeds),
        results.capital_sheet(feeds),
        results.experience_sheet(feeds),
        FACTORS_SHEET,
        Sheet("Inputs", [22, 22, 62], [Text("Inputs", "title"), *INPUTS], "input", one_page=True),
        warnings_sheet(EVERY_SOURCE, named_warnings("valuation", 12), *named, sex=ANY_SEX),
        Sheet("Formulas", [22, 24, 66], formulas, "detail", one_page=True),
        MEMBERS_SHEET,
        DATA_SHEET,
        REFERENCE_SHEET,
        CURVE_SHEET,
        TABLE_SHEET,
        feeds.sheet(),
    )


SHEETS = _sheets()


def new_workbook() -> bytes:
    """The template, with the sample fund and its members."""
    return build(TITLE, SHEETS, sample_inputs() | sample_lists(2013))
