"""The settings of the valuation template."""

from dataclasses import replace

from xlmort.actuarial.payments import TIMINGS
from xlmort.sheet.input_sheets import (
    CURVE_SHEET,
    DATA_SHEET,
    MEMBERS_SHEET,
    REFERENCE_SHEET,
    TABLE_SHEET,
)
from xlmort.sheet.layout.book import Block
from xlmort.sheet.layout.text import Field, Heading
from xlmort.sheet.templates import blocks
from xlmort.sheet.templates.fit_options import fit_options
from xlmort.sheet.templates.following import following, population
from xlmort.sheet.templates.pasted_tables import reading_options
from xlmort.sheet.templates.valuation.steps import OFFERED

_VALUATION_DATE = Field(
    "valuation_date", "Valuation date", "", "Ages are exact on this day.", (), "yyyy-mm-dd"
)
_LAST_YEAR = "MAX(IFERROR(data_last_year, 0), IFERROR(reference_last_year, 0))"

INPUTS: list[Block] = [
    Heading("Valuation"),
    *population(),
    blocks.currency("DKK", "members"),
    following(_VALUATION_DATE, "DATE(data_last_year + 1, 1, 1)"),
    replace(
        blocks.INTEREST, help="Annual effective rate. A curve, if there is one, takes its place."
    ),
    Field("timing", "Payments", "due", "due is in advance, and immediate is in arrears.", TIMINGS),
    Field("frequency", "Payments a year", 12.0, "12 is monthly.", (1.0, 2.0, 4.0, 12.0)),
    Heading("Basis"),
    Field(
        "source", "Basis", "model", "The model's forecast, or the Table sheet.", ("model", "table")
    ),
    Field("multiplier", "Multiplier", 1.0, "It multiplies the force of mortality.", (), "0%"),
    Field("age_rating", "Age rating", 0.0, "-2 treats lives as two years younger."),
    Field(
        "long_term_rate",
        "Long-term rate",
        None,
        "Improvements converge to this, falling to zero over ages 85-110. Blank leaves them alone.",
        (),
        "0.00%",
    ),
    Field("convergence", "Convergence", 20.0, "The years that they take to reach it."),
    Field(
        "converge_from",
        "Converging after",
        None,
        "Blank is the last year of data. A table needs a year.",
    ),
    Field(
        "table_year", "Table's year", None, "The year that the Table sheet is for, if it improves."
    ),
    Field(
        "improvement",
        "Table's improvement",
        None,
        "The annual fall in its q from then on. With model, it improves as the model's forecast.",
        ("model",),
        "0.00%",
        strict=False,
    ),
    Heading("Model"),
    Field("model", "Model", "saint", "It gives the capital, whichever the basis.", OFFERED),
    replace(blocks.AGES, value=None, help="Such as 55-95. Blank leaves them to the model."),
    *fit_options(OFFERED, _LAST_YEAR, "IFERROR(LEN(reference), 0) > 0"),
    blocks.JUMP_OFF,
    Heading("Capital"),
    Field("level", "Level", 0.995, "The level of each VaR and of the shortfall.", (), "0.0%"),
    Field("paths", "Simulations", 10_000.0, "For the run-off and the percentile.", (), "#,##0"),
    Field(
        "random_lifetimes",
        "Random lifetimes",
        "yes",
        "Whether the run-off includes chance in the members' own lifetimes.",
        ("yes", "no"),
    ),
    Field(
        "trials",
        "One-year trials",
        2000.0,
        "Refits for each one-year VaR; 0 leaves it out. Quick for SAINT and Lee-Carter only.",
        (),
        "#,##0",
    ),
    Field("seed", "Seed", 1.0, "The same seed gives the same figures."),
    *reading_options(MEMBERS_SHEET, DATA_SHEET, REFERENCE_SHEET, CURVE_SHEET, TABLE_SHEET),
]
