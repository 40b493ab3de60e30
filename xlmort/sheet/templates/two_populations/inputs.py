"""The inputs of the template for two populations, and its chain of formulas."""

from dataclasses import replace

from xlmort.charts.colours import AMBER, DISTINCT, NAVY, RED, TEAL
from xlmort.models.cointegrated.margins import BASES
from xlmort.sheet.input_sheets import DATA_SHEET, paste_sheet
from xlmort.sheet.layout.book import Block
from xlmort.sheet.layout.live import Cells, Sentence, Step, Workings
from xlmort.sheet.layout.text import Field, Heading, Text
from xlmort.sheet.templates import blocks, following
from xlmort.sheet.templates.blocks import text_field
from xlmort.sheet.templates.first_cause import Advice
from xlmort.sheet.templates.pasted_tables import data_and_reference, reading_options
from xlmort.sheet.templates.study_blocks import with_headlines
from xlmort.timeseries.vecm.cases import CASES
from xlmort.timeseries.vecm.rank import SIGNIFICANCES

# Each model by the name of its cells: what it is called, its name for MORT_FIT, and its colour.
MODELS = {
    "separate": ("Separate Lee-Carter", "lc", RED),
    "li_lee": ("Li-Lee", "li-lee", NAVY),
    "product_ratio": ("Product-ratio", "product-ratio", TEAL),
    "gompertz": ("Dynamic Gompertz", "dynamic-gompertz", DISTINCT[5]),
    "joint": ("Cointegrated", "cointegrated", AMBER),
}
HORIZON = 50
SECOND_SHEET = paste_sheet(
    "Reference",
    "A second population",
    "Optional, and laid out as Data. While this sheet is empty, the two groups or the two sexes of "
    "Data are compared. Otherwise Data is compared with it, for the sex chosen on Inputs.",
)
_LAST_YEARS = 'MAX(pair_first_year, pair_last_year - 49) & "-" & pair_last_year'
_BANDS = ' & ", " & '.join(f"(gap_age + {years})" for years in (0, 10, 20, 30))
INPUTS: list[Block] = [
    Text("Inputs", "title"),
    Heading("Data"),
    *following.population(),
    text_field("second_population", "Second population", "Your name for the data on Reference."),
    following.extent(),
    following.extent("pair"),
    following.following(
        replace(blocks.SEX, help="The sex compared, unless the two sexes are."), following.sex_in()
    ),
    following.following(blocks.AGES, following.ages_within(50, 98, "pair")),
    following.following(text_field("years", "Years fitted", "Blank is all."), _LAST_YEARS),
    blocks.EXCLUDED,
    Heading("The gap"),
    following.following(
        Field("gap_age", "Age", None, "The whole age, among those fitted, that it is taken at."),
        following.age_within(60, "pair"),
    ),
    Field(
        "jump_off",
        "Jump-off",
        "observed",
        "observed starts every forecast from the last year's own rates; fitted is smooth.",
        ("observed", "fitted"),
    ),
    text_field("periods", "Periods", "The years that bound them. Blank is decades."),
    following.following(
        text_field("bands", "Age bands", "The first age of each."), _BANDS, "the age"
    ),
    Heading("The cointegrated model"),
    Field("base", "Base", "lc", "The model of each population.", tuple(BASES)),
    Field(
        "relations", "Rank", 1.0, "How many relations. auto lets the test choose.", ("auto", 0, 1)
    ),
    Field("lags", "Lags", 0.0, "How many lagged changes.", (0, 1, 2)),
    Field(
        "trends",
        "Case",
        "NT",
        "NT has a constant drift, TC also a trend in the relation, QT a changing drift.",
        (*CASES, "auto"),
    ),
    Field("level", "Significance", 0.05, "Of the tests.", tuple(SIGNIFICANCES), "0.0%"),
    text_field("exclude", "Exclude", "Series left out of the relation, as named on Tests."),
    text_field("exogenous", "Exogenous", "Series that do not react to the relation."),
    text_field("opposite", "Opposite", "Two series with opposite weights. Not for the base lc."),
    Cells("joint_options", "base", "opposite", labelled=True),
    Field("paths", "Simulations", 2000.0, "How many the distribution rests on.", (), "#,##0"),
    Field("seed", "Seed", 1.0, "The same seed gives the same simulations."),
    *reading_options(DATA_SHEET, SECOND_SHEET),
]

# As a range, so that Calc can tell the age 0 from a blank.
_AGE = "gap_age:gap_age"
_SIDES = "low_name, high_name"
_STACKED = (
    "MORT_STACK(IF({1,0}, IF({1;0}, first_name, second_name), "
    "IF({1;0}, MORT_SELECT(data, , , sex), MORT_SELECT(reference, , , sex))))"
)
_HAS_GROUPS = 'IF(ISERROR(INDEX(MORT_TABLE(data, "totals", "group"), 1, 1)), 0, 1)'
_CHOSEN = "".join(
    f'IF(chosen = "{label}", {model}_basis, ' for model, (label, _, _) in MODELS.items()
)
_CHOSEN += "NA()" + ")" * len(MODELS)


def _steps(model: str) -> list[Step]:
    label, name, _ = MODELS[model]
    options = ", joint_options" if model == "joint" else ""
    formulas = {
        "fit": f'MORT_FIT("{name}", pair, ages, years, , excluded{options})',
        "basis": f"MORT_FORECAST({model}_fit, {HORIZON}, jump_off)",
        "coherence": f"MORT_COHERENCE({model}_fit, , , {_SIDES})",
        "gap": f"MORT_SEX_GAP({model}_basis, {_AGE}, ahead, , , pair, {_SIDES})",
    }
    return [
        Step(f"{model}_{step}", f"{label}: {step}", f"={formula}")
        for step, formula in formulas.items()
    ]


def _side(if_longer: str, if_shorter: str) -> str:
    """A formula for a population's name, by whether the one that comes first lives longer."""
    return with_headlines("first_look", f'=IF({{gap}} < 0, {{{if_shorter}}}, {{{if_longer}}}) & ""')


def _stratum(side: str) -> list[Sentence]:
    """Cells for the sex and the group that pick out one population. One of them is empty."""
    return [
        Sentence(f"{side}_sex", f'=IF(by_group, "", {side}_name)', "caption", 1),
        Sentence(f"{side}_group", f'=IF(by_group, {side}_name, "")', "caption", 1),
    ]


FORMULAS: list[Block] = [
    Text("From the data to the answer", "title"),
    *data_and_reference(),
    Step("first_name", "Name of Data", '=IF(LEN(population) = 0, "Data", population)'),
    Step(
        "second_name",
        "Name of Reference",
        '=IF(LEN(second_population) = 0, "Reference", second_population)',
    ),
    # It is 1 if two groups are compared, and 0 if the sexes are.
    Workings([Sentence("by_group", f"=IF(LEN(reference) = 0, {_HAS_GROUPS}, 1)", "caption", 1)]),
    Step(
        "pair",
        "The two populations",
        f"=IF(LEN(reference) > 0, {_STACKED}, IF(by_group, MORT_SELECT(data, , , sex), data))",
    ),
    Step("first_look", "Which lives longer", f"=MORT_SEX_GAP(pair, {_AGE}, pair_last_year)"),
    Step("low_name", "Lower mortality", _side("low", "high")),
    Step("high_name", "Higher mortality", _side("high", "low")),
    Workings([cell for side in ("low", "high") for cell in _stratum(side)]),
    Step(
        "history", "The observed gap", f"=MORT_SEX_GAP(pair, {_AGE}, , periods, bands, , {_SIDES})"
    ),
    Step("zenith", "The trajectory", f"=MORT_GAP_ZENITH(pair, {_AGE}, , , , {_SIDES})"),
    *(step for model in MODELS for step in _steps(model)),
    Step("ahead", "The years forecast", f'=(last_year + 1) & "-" & (last_year + {HORIZON})'),
    Step("last_year", "The last year fitted", with_headlines("separate_coherence", "={jump-off}")),
    Step(
        "walks", "Against walks", f"=MORT_AGAINST_WALKS(joint_fit, {_AGE}, paths, seed, jump_off)"
    ),
    Step("chosen_basis", "The model on Rates", f"={_CHOSEN}"),
    Advice(
        {
            "first_look": "Data needs both sexes or two groups, unless Reference holds a second "
            'population. Check those sheets, and "Age" on the Inputs sheet.'
        }
    ),
]
