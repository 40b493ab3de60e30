"""The inputs and formulas of the template for causes of death."""

from xlmort.sheet.input_sheets import paste_sheet
from xlmort.sheet.layout.book import Block
from xlmort.sheet.layout.live import Step
from xlmort.sheet.layout.tables import TEXT, Column
from xlmort.sheet.layout.text import Field, Heading, Text
from xlmort.sheet.templates import blocks, following
from xlmort.sheet.templates.blocks import text_field
from xlmort.sheet.templates.first_cause import Advice
from xlmort.sheet.templates.following import Following
from xlmort.sheet.templates.pasted_tables import pasted_table, read_data, reading_options
from xlmort.sheet.templates.study_blocks import MALE_IF_ANY, with_headlines
from xlmort.studies.causes.linking import CLASSIFICATIONS, METHODS
from xlmort.timeseries.vecm.rank import SIGNIFICANCES
from xlmort.timeseries.vecm.series import MOST_SERIES

_YEAR, _CAUSE = Column("year", "0"), Column("cause", TEXT)
_AMOUNTS = [Column(name, "#,##0.00") for name in ("deaths", "exposure")]
DEATHS = paste_sheet(
    "Deaths",
    "Deaths by cause",
    "One row for each year, age or band such as 60-64, sex and cause, with zeros where a cause "
    "kills nobody. Repeat the whole exposure for each cause. For several countries, head the next "
    "column group. Only the first rows are printed.",
    [_YEAR, Column("age", "@"), Column("sex", TEXT), _CAUSE, *_AMOUNTS],
    (12, 12, 12, 18, 16, 18),
    spare=1,
)
_GROUP = Column("group", TEXT)
OPTIONAL = (
    paste_sheet(
        "Breaks",
        "Breaks by country",
        "Optional. The first year of each new classification in each group. Any rows here take the "
        "place of the breaks on Inputs.",
        [_GROUP, _YEAR],
        (40, 40),
    ),
    paste_sheet(
        "Ratios",
        "Comparability ratios",
        "Optional. Deaths on the new classification over those on the old, at all ages, in place "
        "of the estimate; 1 leaves a cause unlinked. A blank sex or group is all.",
        [_YEAR, _CAUSE, Column("ratio", "0.000"), Column("sex", TEXT), _GROUP],
        (14, 24, 14, 14, 18),
    ),
    paste_sheet(
        "Chapters",
        "Chapters",
        "Optional. The chapter that each cause is added to, from a year if that is given. Causes "
        "that are not listed go to other, which is not modelled.",
        [_CAUSE, Column("chapter", TEXT), Column("from", "0")],
        (32, 32, 16),
    ),
    paste_sheet(
        "Standard",
        "The standard population",
        "Optional. The first age of each band, and its weight; the last band is open. While this "
        "is empty, the European Standard Population of 2013 is used.",
        [Column("age", "0"), Column("weight", "#,##0.00")],
        (40, 40),
    ),
)
_SAMPLE_BREAK = 1994


def _first(given: str, otherwise: str) -> str:
    return f"=IF(LEN({given}) = 0, {otherwise}, {given})"


def _first_in(handle: str, table: str, column: str, sex: str = "") -> str:
    """A formula for the first value in a column of a table."""
    return f'INDEX(MORT_TABLE({handle}, "{table}", "{column}"{sex and f", {sex}"}), 2, 1)'


def _if_split_by_sex(handle: str, table: str) -> str:
    """A formula for the sex chosen, or for empty text if the table is not split by sex."""
    return f'=IF(ISERROR({_first_in(handle, table, "sex")}), "", sex)'


def older_ages(name: str, advice: str) -> Following:
    """An input of the ages to fit, which by default are those of 50-84 that the data hold."""
    return following.following(
        text_field(name, "Ages fitted", advice), following.ages_within(50, 84)
    )


INPUTS: list[Block] = [
    Text("Inputs", "title"),
    Heading("What is shown"),
    *following.population(),
    following.extent(),
    following.following(blocks.SEX, MALE_IF_ANY),
    text_field("group", "Group", "The country, if there are several. Blank is the first."),
    text_field("cause", "Cause", "For the sheets that show one cause. Blank is the one changed."),
    text_field(
        "partner_set", "Partners", "A pair or set, as Partners lists it. Blank is the first."
    ),
    Heading("Linking"),
    # The sample's break is a formula, so that it cannot outlast the sample.
    Following(
        "breaks",
        "Breaks",
        None,
        "Type the first year of each new classification, such as 1979, 1999.",
        number_format="@",
        formula=f'IF(deaths_is_sample, "{_SAMPLE_BREAK}", "")',
    ),
    Field(
        "method",
        "Ratios",
        METHODS[0],
        "standardised is one for all ages, for sparse data.",
        METHODS,
    ),
    Field("classification", "Classification", "newest", "The one that is kept.", CLASSIFICATIONS),
    text_field("bands", "Age bands", "The first age of each, to add ages up. Blank leaves them."),
    Heading("The model"),
    text_field("causes", "Causes", f"From 2 to {MOST_SERIES}. Blank is all but any called other."),
    Field("relations", "Rank", "auto", "How many long-run relations.", ("auto", 0, 1, 2, 3)),
    Field("lags", "Lags", 1.0, "How many lagged changes.", (0, 1, 2)),
    Field(
        "trends",
        "Case",
        "NT",
        "NT has a constant drift, TC also a trend in the relations, QT a changing drift. Type "
        "NT, TC, QT to let the tests choose.",
        ("NT", "TC", "QT"),
        strict=False,
    ),
    Field("level", "Significance", 0.05, "Of the tests.", tuple(SIGNIFICANCES), "0.0%"),
    text_field(
        "exclude", "Test together", "Causes to test together for being outside the relations."
    ),
    Heading("The change"),
    text_field(
        "shock", "Cause changed", "Blank leaves the choice to the study. The answer names it."
    ),
    Field("change", "Change", -0.1, "In its standardised rate.", number_format="0%"),
    Field("horizon", "Years followed", 20.0, "After the change.", (10, 20, 30, 50)),
    Field("undone", "Undone after", None, "Years, if the change passes. Blank is never."),
    Heading("The backtest"),
    older_ages("ages", "Blank is from 20, with any open band."),
    Field("last_year", "Last year fitted", None, "Blank leaves the years forecast to test on."),
    Field("ahead", "Years forecast", 10.0, "After the last year fitted."),
    Field(
        "screen_years",
        "Screen on",
        "fitted",
        "all lets it see the years tested.",
        ("fitted", "all"),
    ),
    *reading_options(DEATHS),
]
_FIRST_SET = _first_in("partners", "partners", "group", "partner_sex")
FORMULAS: list[Block] = [
    Text("From the data to the answer", "title"),
    *map(pasted_table, (DEATHS, *OPTIONAL)),
    Step("data", "Data", f"=MORT_OWN_DATA({read_data(DEATHS)})"),
    Step("shown_sex", "Sex shown", _if_split_by_sex("data", "totals")),
    Step(
        "shown_group",
        "Group shown",
        _first("group", f'IFERROR({_first_in("data", "totals", "group")}, "")'),
    ),
    Step(
        "linked",
        "Linking",
        "=MORT_LINK_CAUSES(data, IF(breaks_filled, breaks_table, "
        "breaks), method, classification, standard_table, chapters_table, "
        "ratios_table, bands)",
    ),
    Step(
        "study",
        "Dynamics",
        "=MORT_CAUSE_DYNAMICS(linked, causes, relations:relations, lags:lags, trends, shock, "
        "change, horizon, undone:undone, exclude, level)",
    ),
    Step("populations", "Populations", '=ROWS(MORT_TABLE(study, "models")) - 1'),
    Step(
        "partners",
        "Partners",
        '=IF(populations = 1, "", MORT_CAUSE_PARTNERS(linked, causes, ages, '
        "last_year:last_year, ahead, screen_years, , , level))",
    ),
    Step(
        "recorded",
        "As recorded",
        "=MORT_LINK_CAUSES(MORT_SELECT(data, , , shown_sex, shown_group), , , , , "
        "chapters_table, , bands)",
    ),
    Step("coded_at", "Its breaks", _first("coding_breaks", "breaks")),
    Step(
        "coding_fit",
        "Lee-Carter with breaks",
        '=MORT_FIT("lc-coding", recorded, coding_ages, , , , '
        'IF(LEN(coded_at) = 0, "", "breaks=" & coded_at))',
    ),
    Step(
        "coding", "Coding changes", "=MORT_CODING_CHANGES(coding_fit, , , standard_table, 25, 1000)"
    ),
    Step("shocked", "Cause changed", with_headlines("study", "={shock}")),
    Step("chosen_cause", "Cause shown", _first("cause", "shocked")),
    Step("partner_sex", "Sex of the partners", _if_split_by_sex("partners", "partners")),
    Step(
        "shown_set",
        "Partners shown",
        _first("partner_set", f'IF(LEN(partners) = 0, "", {_FIRST_SET})'),
    ),
    Advice(
        {
            "linked": "Check the inputs under Linking on the Inputs sheet, and whatever you have "
            "put on Breaks, Ratios, Chapters and Standard.",
            "coding_fit": 'Check "Ages fitted" and "Breaks" on the Coding sheet.',
        }
    ),
]
