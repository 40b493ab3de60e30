"""The settings of the experience-study template."""

from xlmort.actuarial.payments import TIMINGS
from xlmort.data.samples.scheme import BASE_YEAR
from xlmort.sheet.annual_update import scheme_sheets
from xlmort.sheet.annual_update.scheme_sample import CONFIRMED, sample_grid
from xlmort.sheet.layout.book import Block
from xlmort.sheet.layout.text import Field, Heading
from xlmort.sheet.templates.blocks import currency, text_field
from xlmort.sheet.templates.following import following
from xlmort.sheet.templates.pasted_tables import reading_options

RECORDS_SHEET = scheme_sheets.records_sheet(tuple(map(str, sample_grid("records")[0])))
INPUT_SHEETS = (
    RECORDS_SHEET,
    scheme_sheets.COLUMNS_SHEET,
    scheme_sheets.STANDARD_SHEET,
    scheme_sheets.SCALE_SHEET,
    scheme_sheets.TRANCHES_SHEET,
    scheme_sheets.INFLATION_SHEET,
)


PERIOD = text_field(
    "period",
    "Study period",
    "The years in which every death is recorded, or dates: 2015-04-01 to 2025-03-31.",
    "2003-2012",
)
TABLE_YEAR = Field(
    "table_year", "Table year", float(BASE_YEAR), "The year from which the standard table improves."
)
INTEREST = Field("interest", "Interest", 0.0365, "Annual effective rate.", (), "0.00%")
MARRIED = Field(
    "married", "Proportion married", 0.72, "Of members with a spouse's pension.", (), "0%"
)
AGE_GAP = Field("age_gap", "Age gap", 2.5, "The years by which the man is the older.")
_FACTORS = text_field(
    "rating_factors",
    "Factors",
    "Columns of the records to rate by, with commas. Blank gives one percentage by sex.",
)
# The records list their factors under the standard names, whatever the sheet's headings are.
_POSSIBLE = 'MORT_TABLE(records, "factors", "factor") & ""'
_USUAL_FACTORS = '"pension" & ' + " & ".join(
    f'IF(IFERROR(SUMPRODUCT(1 * EXACT({_POSSIBLE}, "{name}")), 0) > 0, ", {name}", "")'
    for name in ("postcode_group", "ill_health")
)

SETTINGS: list[Block] = [
    text_field("population", "Scheme", "Your name for the scheme. It appears in the results."),
    currency("£", "records"),
    Field(
        CONFIRMED,
        "These settings are mine",
        "no",
        "With your own records, a setting or a tranche that is still the sample's stops the "
        "results. If it is right for your scheme too, choose yes.",
        ("no", "yes"),
    ),
    Heading("The study"),
    PERIOD,
    text_field("excluded", "Excluded years", "Years to leave out, or none.", "2020-21"),
    following(_FACTORS, _USUAL_FACTORS, "the records"),
    text_field("spouse_factors", "Spouses' factors", "The factors that a spouse shares, if any."),
    Field(
        "weights",
        "Weights",
        "amounts",
        "With no factors, whether the percentage is by amounts or by lives.",
        ("amounts", "lives"),
    ),
    text_field(
        "priors",
        "Priors",
        "Smaller ones keep the result closer to the standard. Blank is  level=0.5; slope=0.5; "
        "departure=0.05; yes_no=1; unordered=0.2.  With none, the data have full credibility.",
    ),
    text_field("fade", "Effects fade over", "Ages, or none. Blank is 65-105."),
    text_field(
        "bands",
        "Bands of pension",
        "Blank cuts at 5%, 20%, 45%, 70% of the total. Or give amounts:  pension=3000, 10000",
    ),
    text_field("studied", "Statuses studied", "Such as  pensioner, dependant.  Blank is all."),
    text_field("ages", "Ages studied", "Such as 60-100. Blank is all."),
    Heading("The standard"),
    Field(
        "table_measure",
        "The table holds",
        "as headed",
        "Choose q or mu, unless a column of Standard table has one of those as its heading.",
        ("as headed", "q", "mu"),
    ),
    TABLE_YEAR,
    Field(
        "improvement",
        "Improvement",
        None,
        "Optional, in place of the Improvements sheet: one annual rate, or a fit's handle.",
        (),
        "0.00%",
    ),
    Heading("The records"),
    Field(
        "extract_date",
        "Date of the extract",
        None,
        "Blank is the date that the records state, or that their latest events suggest.",
        (),
        "yyyy-mm-dd",
    ),
    # Import data reads these two, under the names that they have in the annual update.
    Field(
        "setting_dead_amounts",
        "Pensions of the dead",
        None,
        "Whether they are as at death, or revalued to the date of the extract.",
        ("at death", "revalued"),
    ),
    Field(
        "setting_dead_revaluation",
        "Their revaluation",
        None,
        "The annual rise that brings pensions at death up to date.",
        (),
        "0.00%",
    ),
    Heading("The liability, at the date of the extract"),
    INTEREST,
    Field("timing", "Payments", "due", "due is in advance, and immediate is in arrears.", TIMINGS),
    Field("frequency", "Payments a year", 12.0, "12 is monthly.", (1.0, 2.0, 4.0, 12.0)),
    MARRIED,
    AGE_GAP,
    Field(
        "inflation",
        "Inflation",
        None,
        "For tranches that follow CPI. A curve on Inflation takes its place.",
        (),
        "0.00%",
    ),
    Field(
        "paths",
        "Simulations",
        2000.0,
        "For the mis-estimation risk. 0 leaves it out, which is quicker for a large scheme.",
        (),
        "#,##0",
    ),
    *reading_options(RECORDS_SHEET, scheme_sheets.STANDARD_SHEET, scheme_sheets.SCALE_SHEET),
]
