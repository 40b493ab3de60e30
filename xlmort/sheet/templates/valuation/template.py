"""What a list of members is owed on any basis, and the capital for its longevity risk."""

from collections.abc import Mapping
from dataclasses import replace

from xlmort.sheet.input_sheets import (
    CURVE_SHEET,
    DATA_SHEET,
    MEMBERS_SHEET,
    REFERENCE_SHEET,
    TABLE_SHEET,
)
from xlmort.sheet.layout import look
from xlmort.sheet.layout.book import Block, Sheet
from xlmort.sheet.layout.charts import Axis, Chart, Charts, Series
from xlmort.sheet.layout.live import Figures, Mirror, Sentence, Workings
from xlmort.sheet.layout.marks import Marked
from xlmort.sheet.layout.tables import TEXT, Column, Table
from xlmort.sheet.layout.text import Field, Heading, Text
from xlmort.sheet.samples import sample_inputs, sample_lists
from xlmort.sheet.templates import blocks
from xlmort.sheet.templates.building import build
from xlmort.sheet.templates.valuation.inputs import INPUTS
from xlmort.sheet.templates.valuation.steps import INTEREST, STEPS
from xlmort.sheet.templates.warning_blocks import alert, named_warnings, warnings_sheet
from xlmort.studies.capital.targets import EARLY

TITLE = "Valuation and capital"
_STEPS = (
    "This workbook values a list of members on a fitted or a given basis, tests that basis against "
    "your deaths, and finds the capital for longevity risk.",
    "1.  Press Clear sample, and paste your own members into Members.",
    "2.  Paste your deaths into Data and a large population into Reference, or your q into Table.",
    "3.  On Inputs, choose the basis, the valuation date and the interest rate.",
    "4.  Read Liability, Capital and Experience, and then Warnings.",
)
_CONTENTS = {
    "Liability": "The answer: what is owed, when, and to whom.",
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
_FLOW_YEARS, _BINS, _BANDS, _WARNINGS = 250, 40, 26, 12
# Every member has a sex, whatever is chosen on Factors.
_ANY_SEX = '"female"'
_STUDY_WARNINGS = {"one_year_filtered": 3, "one_year_fitted": 6, "run_off": 3, "experience": 3}
_FEEDS: list[Block] = []
# The data reach a liability only through a forecast, which has their warnings.
_OF_FACTORS = {"curve": "Curve", "basis": "Basis"}
_OF_LIABILITY = {"members": "Members", **_OF_FACTORS, "valuation": "Valuation"}
_OF_EXPERIENCE = {"data": "Data", "basis": "Basis", "experience": "Experience"}
_OF_CAPITAL = {
    "data": "Data",
    "model_reference": "Reference",
    **_OF_LIABILITY,
    "futures": "Simulation",
    "run_off": "Run-off",
    "one_year_filtered": "One-year VaR, filtered",
}
# Capital shows this for comparison. It is doubtful for every small fund, as that sheet explains.
_FOR_COMPARISON = {"one_year_fitted": "One-year VaR, fitted"}


def _feed(
    name: str, handle: str, table: str, columns: str, rows: int, where: str = ", , "
) -> Table:
    live = blocks.table_feed(name, handle, table, columns.split(), rows, where)
    _FEEDS.append(live)
    return live.table


def _shown(name: str, handle: str, source: str, columns: Mapping[str, Column], rows: int) -> Mirror:
    _feed(name, handle, source, " ".join(columns), rows)
    return Mirror(Table(name, list(columns.values()), rows), f"{name}_rows")


def _figure(handle: str, table: str, column: str) -> str:
    return f'INDEX(MORT_TABLE({handle}, "{table}", "{column}"), 2, 1)'


_LIABILITY = _figure("valuation", "totals", "liability")
_SEX = {"sex": Column("Sex", TEXT)}
_MEMBERS = {
    "members": Column("Members", look.MONEY),
    "pensions": Column("Yearly pensions", look.MONEY),
}
_TOTALS = _shown(
    "totals",
    "valuation",
    "totals",
    _MEMBERS
    | {
        "liability": Column("Liability", look.MONEY, bold=True),
        "duration": Column("Duration, years", "0.0"),
    },
    1,
)
_SPLIT = _shown(
    "split",
    "valuation",
    "split",
    _SEX
    | {"ages": Column("Ages", TEXT)}
    | _MEMBERS
    | {"liability": Column("Liability", look.MONEY), "share": Column("Share", "0.0%")},
    12,
)
_FLOWS = Chart(
    "Payments in each year, and their present value",
    _feed("flows", "valuation", "cash_flows", "year payments present_value", _FLOW_YEARS),
    Axis("Years from the valuation date", "0", low=0, high=60),
    Axis("Amount", look.SHORT_MONEY),
    [
        Series("payments", "line", look.NAVY, "Payments"),
        Series("present_value", "dashed", look.AMBER, "Present value"),
    ],
)
_summary = 'INDEX(MORT_TABLE(valuation, "summary"), {}, 2)'
_OWED = (
    f'"On " & {_summary.format(3)} & ", the members are owed " & FIXED({_LIABILITY}, 0) & '
    f'", paid " & {_summary.format(5)} & " and discounted at " & {_summary.format(4)} & "."'
)
_ABSENT = (
    "There are no members of your own, or there is no basis: Data or Table is empty. Sample data "
    "count as absent once any sheet is your own."
)
_answer = blocks.answer(_LIABILITY, _OWED)
_ANSWER = replace(
    _answer,
    formula=f'=IF(IFERROR(LEN(valuation), 1) = 0, "{_ABSENT}", {_answer.formula[1:]})',
)


def _measure(label: str, share: str, *error: str) -> tuple[str, ...]:
    return label, share, f"{share} * {_LIABILITY}", *error


def _var(label: str, handle: str) -> tuple[str, ...]:
    return _measure(label, *(_figure(handle, "capital", c) for c in ("var", "standard_error")))


_MEASURES = {
    "standard_formula": _measure(
        "Standard formula: every q falls by 20%", "IF(LEN(shock) = 0, NA(), shock)"
    ),
    "run_off_var": _var("Run-off VaR", "run_off"),
    "shortfall": _measure("Run-off expected shortfall", _figure("run_off", "capital", "shortfall")),
    "filtered_var": _var("One-year VaR, filtered jump-off", "one_year_filtered"),
    "fitted_var": _var("One-year VaR, fitted jump-off", "one_year_fitted"),
}
_TWO_VARS = ' & ", or " & '.join(
    f'FIXED({name}_var_2, 0) & " (" & FIXED(100 * {name}_var, 1) & "%) from the {name} jump-off"'
    for name in ("filtered", "fitted")
)
_NO_VAR = (
    'IF(ISERROR(LEN(one_year_filtered) + LEN(one_year_fitted)), "No one-year VaR. The latest '
    'failure was " & IFERROR(INDEX(MORT_ERRORS(), 1, 1), "that the add-in is not loaded."), '
    '"There is no one-year VaR: it needs members, a basis, deaths on Data and some trials.")'
)
_HELD = Sentence(
    "capital_answer",
    f'=IFERROR("One-year capital at " & FIXED(100 * level, 1) & "% is " & {_TWO_VARS} & ".", '
    f"{_NO_VAR})",
    lines=3,
)


def _date_check(name: str) -> Sentence:
    """A check of the valuation date, as the sample's date is easily left beside later data."""
    first = "INDEX(MORT_WARNINGS(run_off), 1, 1)"
    return blocks.sentence(
        name, f'IF(EXACT(LEFT({first}, {len(EARLY)}), "{EARLY}"), "Doubtful: " & {first}, "")'
    )


_CAPITAL = Table(
    "capital",
    [
        Column("Measure", TEXT),
        Column("Share of the liability", "0.00%", bold=True),
        Column("Amount", look.MONEY),
        Column("Standard error", "0.00%"),
    ],
    len(_MEASURES),
)


def _histogram(handle: str, title: str, colour: str) -> Chart:
    return Chart(
        title,
        _feed(f"{handle}_spread", handle, "histogram", "change share", _BINS),
        Axis("Liability against its mean", "+0%;-0%;0%"),
        Axis("Share of the outcomes", "0%", low=0),
        [Series("share", "line", colour)],
    )


_RATIOS = {
    "deaths": Column("Deaths", look.MONEY),
    "expected": Column("Expected", look.MONEY),
    "ratio": Column("Actual over\nexpected", "0.0%", bold=True),
    "low_95": Column("95% interval\nfrom", "0.0%"),
    "high_95": Column("95% interval\nto", "0.0%"),
}
_BETAS = {
    f"beta{i}": Column(f"Ages under {age}", "0.000") for i, age in ((1, 60), (2, 80), (3, 100))
}


def _ratios(by: str, sex: str) -> Chart:
    colour, rows = look.SEX_COLOURS[sex], _BANDS if by == "age" else 130
    return Chart(
        f"By {by}: {sex}",
        _feed(
            f"by_{by}_{sex}",
            "experience",
            f"by_{by}",
            f"{by} ratio low_95 high_95",
            rows,
            f'"{sex}", , ',
        ),
        Axis("First age of the band", "0", low=40, high=100) if by == "age" else Axis("Year", "0"),
        Axis("Actual over expected", "0%", low=0, high=2),
        [
            Series("ratio", "points", colour, "Ratio"),
            Series("low_95", "thin", look.tint(colour, 0.5), "95% interval"),
            Series("high_95", "thin", look.tint(colour, 0.5), in_legend=False),
        ],
    )


_LIFE = "basis, age, valuation_date, sex"
_JOINT = (
    f'MORT_JOINT_ANNUITY({_LIFE}, {INTEREST}, spouse_age, spouse_sex, "{{}}", timing, frequency, '
    ", , , , , , , woolhouse)"
)
_ASSURANCE = f"MORT_ASSURANCE({_LIFE}, {INTEREST}"


def _annuity(deferred: str = "", term: str = "", guarantee: str = "", escalation: str = "") -> str:
    return (
        f"MORT_ANNUITY({_LIFE}, {INTEREST}, timing, frequency, {deferred}, {term}, , {guarantee}, "
        f"{escalation}, , , , woolhouse)"
    )


_FACTORS = {
    "expectancy": ("Cohort life expectancy, in years", f'MORT_LIFE_EXPECTANCY({_LIFE}, "cohort")'),
    "surviving": ("Chance of surviving the term", f"MORT_SURVIVAL({_LIFE}, term)"),
    "annuity": ("Annuity for life", _annuity()),
    "temporary": ("Annuity for the term", _annuity(term="term")),
    "deferred": ("Annuity deferred by the term", _annuity(deferred="term")),
    "guaranteed": ("Annuity guaranteed for the term", _annuity(guarantee="term")),
    "escalating": ("Annuity that escalates", _annuity(escalation="escalation")),
    "joint_life": ("Annuity while both live", _JOINT.format("joint")),
    "last_survivor": ("Annuity while either lives", _JOINT.format("last survivor")),
    "reversionary": ("Annuity to the widowed spouse", _JOINT.format("reversionary")),
    "whole_life": ("Whole-life assurance", f"{_ASSURANCE})"),
    "term_assurance": ("Term assurance", f"{_ASSURANCE}, , , , , term)"),
    "endowment": ("Pure endowment", f'{_ASSURANCE}, "survival", , , , term)'),
}

_RESULTS = (
    Sheet(
        "Liability",
        [15, 17, 17, 17, 17, 12],
        [
            Text(TITLE, "title"),
            blocks.provenance("valuation", lead="For"),
            _ANSWER,
            *alert(_OF_LIABILITY, sex=_ANY_SEX),
            _date_check("date_check"),
            Marked("date_check"),
            _TOTALS,
            Heading("Expected payments"),
            Charts([_FLOWS], wide=True),
            Heading("By sex and age"),
            _SPLIT,
        ],
        one_page=True,
    ),
    Sheet(
        "Capital",
        [42, 22, 20, 18],
        [
            Text("Longevity capital", "title"),
            blocks.provenance("run_off", "run_off_of", "For"),
            _HELD,
            *alert(_OF_CAPITAL, "capital_answer", "capital_alert", _ANY_SEX),
            Workings([_date_check("capital_date_check")]),
            Figures(_CAPITAL, _MEASURES),
            blocks.sentence(
                "prudence_words",
                'IF(LEN(prudence) = 0, "", "The liability is higher than that in " & '
                'FIXED(100 * prudence, 0) & "% of the model\'s simulated futures." & '
                'IF(random_lifetimes = "yes", " The run-off figures also count chance in the '
                'members\' own lifetimes; the others do not.", ""))',
            ),
            Text(
                "A VaR is a quantile over the mean, less 1, under the model as it was fitted; its "
                "amount is that share of the liability. Run-off follows whole futures. One-year "
                "VaR simulates next year's deaths and refits the model to them. A filtered "
                "jump-off passes on part of a year's news; a fitted one passes on all, with the "
                "noise in a small fund's deaths. For a dash, see Formulas.",
                "note",
            ),
            Heading("The spread of the liability"),
            Charts(
                [
                    _histogram("run_off", "Run-off", look.NAVY),
                    _histogram("one_year_filtered", "After one year, filtered jump-off", look.TEAL),
                ],
                rows=17,
            ),
        ],
        one_page=True,
    ),
    Sheet(
        "Experience",
        [12, 24, 16, 16, 16, 16],
        [
            Text("Actual against expected deaths", "title"),
            blocks.provenance("experience", "experience_of", "Deaths in"),
            *alert(_OF_EXPERIENCE, "experience_of", "experience_alert"),
            _shown("ratios", "experience", "totals", _SEX | _RATIOS, 2),
            *(Charts([_ratios(by, sex) for sex in look.SEX_COLOURS]) for by in ("age", "year")),
            Heading("The Danish FSA's test"),
            _shown(
                "fsa",
                "experience",
                "fsa_result",
                _SEX | {"verdict": Column("Verdict", TEXT)} | _BETAS,
                2,
            ),
            Text(
                "The betas are the log of your mortality over the basis's, each fading to zero "
                "over "
                "the twenty years before its age. A basis fitted to these deaths will pass: the "
                "test is for a table, or for an adjusted basis.",
                "note",
            ),
        ],
        one_page=True,
    ),
    Sheet(
        "Factors",
        [36, 16, 44],
        [
            Text("Annuities and assurances", "title"),
            blocks.provenance("basis", "factors_of", "Basis:"),
            *alert(_OF_FACTORS, "factors_of", "factors_alert"),
            blocks.SEX,
            blocks.AGE,
            replace(blocks.SEX, name="spouse_sex", label="Spouse's sex", value="male", help=""),
            replace(blocks.AGE, name="spouse_age", label="Spouse's age", value=67.5, help=""),
            Field("term", "Term", 10.0, "In years."),
            Field("escalation", "Escalation", 0.02, "On each anniversary.", (), "0.00%"),
            Field(
                "woolhouse",
                "11/24 convention",
                "no",
                "As in published US factors. The liability values each payment exactly.",
                ("no", "yes"),
            ),
            Heading("The value of 1 a year, or of 1 at the end of the year of death"),
            Figures(
                Table(
                    "factors",
                    [Column("Benefit", TEXT), Column("Value", "0.0000", bold=True)],
                    len(_FACTORS),
                ),
                _FACTORS,
            ),
        ],
        one_page=True,
    ),
)
SHEETS = (
    blocks.start_sheet(TITLE, _STEPS, _CONTENTS),
    *_RESULTS,
    Sheet("Inputs", [22, 22, 62], [Text("Inputs", "title"), *INPUTS], "input", one_page=True),
    warnings_sheet(
        _OF_CAPITAL | _FOR_COMPARISON | _OF_EXPERIENCE,
        named_warnings("valuation", _WARNINGS),
        *(
            named_warnings(handle, count, f"{handle}_warning", more=False)
            for handle, count in _STUDY_WARNINGS.items()
        ),
        sex=_ANY_SEX,
    ),
    Sheet(
        "Formulas",
        [22, 24, 66],
        [Text("From the inputs to the answer", "title"), *STEPS],
        "detail",
        one_page=True,
    ),
    MEMBERS_SHEET,
    DATA_SHEET,
    REFERENCE_SHEET,
    CURVE_SHEET,
    TABLE_SHEET,
    Sheet("Chart data", [14] * 8, _FEEDS, "hidden"),
)


def new_workbook() -> bytes:
    """The template, with the sample fund and its members."""
    return build(TITLE, SHEETS, sample_inputs() | sample_lists(2013))
