"""A scheme's experience against a standard table, to explore before a basis is signed off."""

from xlmort.sheet.annual_update.scheme_sample import sample_caption, sample_grid
from xlmort.sheet.layout.book import Sheet
from xlmort.sheet.layout.text import Text
from xlmort.sheet.port import Grid
from xlmort.sheet.templates import blocks
from xlmort.sheet.templates.building import build
from xlmort.sheet.templates.chart_data import ChartData
from xlmort.sheet.templates.experience_study import results
from xlmort.sheet.templates.experience_study.inputs import INPUT_SHEETS, SETTINGS
from xlmort.sheet.templates.experience_study.steps import STEPS
from xlmort.sheet.templates.warning_blocks import warnings_sheet

TITLE = "Experience study"
_STEPS = (
    "This workbook sets a scheme's deaths against a standard table, and shows what rating factors "
    "do to the basis and the liability. To sign a basis off, use the scheme-update template.",
    "1.  Press Clear sample. Import or paste your Records, Standard table and Improvements.",
    "2.  Say on Columns what any unusual headings mean, and give each tranche's rises on Tranches.",
    "3.  On Settings, give the study period, the table's year, the factors and the valuation.",
    "4.  Read Audit first, then Summary and the other results, and then Warnings.",
)
_CONTENTS = {
    "Summary": "The answer: actual over expected by sex, the liability and mis-estimation risk.",
    "Settings": "Input: the study, the standard and the valuation.",
    "Age and year": "Actual over expected by age and by year, by lives and by amounts.",
    "Factors": "Whether each factor matters, and actual over expected at each of its levels.",
    "Effects": "What each factor does to mortality, given the others, with intervals.",
    "Audit": "What the records hold, and the checks on them.",
    "Warnings": "Every warning and note, the worst first.",
    "Formulas": "The chain of formulas from the inputs to the answer.",
    "Records": "Input: the administrator's extract. It holds personal data.",
    "Columns": "Input, optional: what the extract's headings mean.",
    "Standard table": "Input: the table that the experience is set against.",
    "Improvements": "Input: the standard table's annual improvements.",
    "Tranches": "Input: each tranche's increase and revaluation, for the liability.",
    "Inflation": "Input, optional: spot rates of inflation.",
}
_CREDIT = "Samples: the scheme, its table and its scale are simulated."


def _sheets() -> tuple[Sheet, ...]:
    feeds = ChartData()
    settings = [Text("Settings", "title"), *SETTINGS]
    formulas = [Text("From the inputs to the answer", "title"), *STEPS]
    return (
        blocks.start_sheet(TITLE, _STEPS, _CONTENTS, _CREDIT),
        results.summary_sheet(TITLE, feeds),
        Sheet("Settings", [24, 34, 62], settings, "input", one_page=True),
        results.age_and_year_sheet(feeds),
        results.factors_sheet(feeds),
        results.effects_sheet(feeds),
        results.audit_sheet(feeds),
        warnings_sheet(results.SOURCES | {"misestimation": "Mis-estimation risk"}, sex=""),
        Sheet("Formulas", [22, 24, 66], formulas, "detail", one_page=True),
        *INPUT_SHEETS,
        feeds.sheet(),
    )


SHEETS = _sheets()


def new_workbook() -> bytes:
    """The template, with the simulated scheme, its standard table and its scale."""
    samples: dict[str, Grid] = {}
    for kind in ("records", "standard", "scale", "tranches"):
        samples[f"input_{kind}"] = sample_grid(kind)[1:]
        samples[f"source_{kind}"] = [[sample_caption(kind)]]
    return build(TITLE, SHEETS, samples)
