"""The valuation template's sheets for the liability, the capital and the experience."""

from xlmort.data.samples import MEMBERS_TITLE
from xlmort.sheet.layout import look
from xlmort.sheet.layout.book import Block, Sheet
from xlmort.sheet.layout.live import Figures
from xlmort.sheet.layout.marks import Marked
from xlmort.sheet.layout.tables import TEXT, Column, Table
from xlmort.sheet.layout.text import Field, Heading, Text
from xlmort.sheet.templates import blocks, following
from xlmort.sheet.templates.chart_data import ChartData, item
from xlmort.sheet.templates.valuation.steps import ANY_SEX, OF_CAPITAL, OF_EXPERIENCE, OF_LIABILITY
from xlmort.sheet.templates.warning_blocks import alert
from xlmort.strata import SEXES
from xlmort.studies import capital_charts, experience_charts, valuation_charts


def _figure(handle: str, table: str, column: str) -> str:
    return f'INDEX(MORT_TABLE({handle}, "{table}", "{column}"), 2, 1)'


_LIABILITY = _figure("valuation", "totals", "liability")
_DATE, _INTEREST, _PAID = (item("valuation", row) for row in (2, 3, 4))
_SEX = {"sex": Column("Sex", TEXT)}
_MEMBERS = {
    "members": Column("Members", look.MONEY),
    "pensions": Column("Annual pensions", look.MONEY),
}
_ARE_SAMPLE = f'EXACT({item("members", 1)} & "", "{MEMBERS_TITLE}")'
_SAMPLE_MEMBERS = f'IF({_ARE_SAMPLE}, "The members are a simulated sample. ", "")'
_LIABILITY_WORDS = (
    f'IF(EXACT({_DATE}, "any"), "The", "On " & {_DATE} & ", the") & " best-estimate liability" & '
    f'IF(OR(LEN(population) = 0, {_ARE_SAMPLE}), "", " of " & population) & " is " & '
    f'{blocks.money(_LIABILITY)} & ". The pensions are paid " & {_PAID} & " and discounted at " & '
    f'{_INTEREST} & "."'
)
_WITHOUT_SAMPLES = "Sample data count as absent once any sheet holds your own."
_NO_LIABILITY = {
    "LEN(members) = 0": f"There are no members. Paste yours into Members. {_WITHOUT_SAMPLES}",
    'AND(LEN(basis) = 0, source = "table", LEN(given) = 0)': (
        "There is no basis, as Table is empty. Paste your table into it, or set Basis to model on "
        "Inputs."
    ),
    "LEN(basis) = 0": (
        "There is no basis, as there are no deaths to fit. Paste yours into Data, or paste a table "
        f"into Table and choose it on Inputs. {_WITHOUT_SAMPLES}"
    ),
}
# A year, such as 2013, is accepted as well as a date.
_EARLY = "valuation_date < IF(valuation_date > 3000, DATE(data_last_year, 1, 1), data_last_year)"
_DATE_CHECK = (
    f'IF({_EARLY}, "Doubtful: The valuation date, " & {_DATE} & ", is before the last year of '
    'data, " & data_last_year & ". Check the date on Inputs.", "")'
)


def liability_sheet(title: str, feeds: ChartData) -> Sheet:
    """The answer, the payments and the split by sex and age."""
    liability = Column("Liability", look.MONEY, bold=True)
    totals = _MEMBERS | {"liability": liability, "duration": Column("Duration, years", "0.0")}
    split = _SEX | {"ages": Column("Ages", TEXT)} | _MEMBERS
    split |= {"liability": liability, "share": Column("Share", "0.0%")}
    payments = feeds.chart(
        valuation_charts.PAYMENTS, "valuation", unless=blocks.absent("valuation")
    )
    contents: list[Block] = [
        Text(title, "title"),
        blocks.status("provenance", f"{_SAMPLE_MEMBERS} & {following.basis_in_words()}", 2),
        blocks.unless_missing(_NO_LIABILITY, blocks.answer(_LIABILITY, _LIABILITY_WORDS)),
        *alert(OF_LIABILITY, sex=ANY_SEX),
        blocks.sentence("date_check", _DATE_CHECK),
        Marked("date_check"),
        feeds.shown("totals", "valuation", "totals", totals, 1),
        blocks.currency_note("liability_currency"),
        Heading("Expected payments"),
        *feeds.row(payments, wide=True),
        Heading("By sex and age"),
        feeds.shown("split", "valuation", "split", split, 12),
    ]
    return Sheet("Liability", [15, 17, 17, 17, 17, 12], contents, one_page=True)


def _measure(label: str, share: str, *error: str) -> tuple[str, ...]:
    return label, share, f"{share} * {_LIABILITY}", *error


def _var(label: str, handle: str) -> tuple[str, ...]:
    return _measure(label, *(_figure(handle, "capital", c) for c in ("var", "standard_error")))


_MEASURES = {
    "standard_formula": _measure(
        "Longevity SCR (standard formula)", "IF(LEN(shock) = 0, NA(), shock)"
    ),
    "run_off_var": _var("Run-off VaR", "run_off"),
    "shortfall": _measure("Run-off expected shortfall", _figure("run_off", "capital", "shortfall")),
    "filtered_var": _var("One-year VaR, filtered jump-off", "one_year_filtered"),
    "fitted_var": _var("One-year VaR, fitted jump-off", "one_year_fitted"),
}
_CAPITAL_COLUMNS = [
    Column("Measure", TEXT),
    Column("Share of the liability", "0.00%", bold=True),
    Column("Amount", look.MONEY),
    Column("Standard error", "0.00%"),
]
_TWO_VARS = ' & ", or " & '.join(
    f'{blocks.money(f"{name}_var_2")} & " (" & FIXED(100 * {name}_var, 1) & "%) from the {name} '
    'jump-off"'
    for name in ("filtered", "fitted")
)
_CAPITAL_WORDS = (
    f'IFERROR("The one-year VaR at " & FIXED(100 * level, 1) & "% is " & {_TWO_VARS} & ".", '
    '"There is no one-year VaR: it needs members, a basis, deaths on Data and some trials.") & '
    'IFERROR(" The longevity SCR (standard formula) is " & FIXED(100 * standard_formula, 1) & '
    '"% of the liability.", "")'
)
_CAPITAL_MODEL = following.basis_in_words("projection", lead="The VaRs are simulated from")
_PRUDENCE = (
    'IF(LEN(prudence) = 0, "", "The liability on the chosen basis is higher than in " & '
    'FIXED(100 * prudence, 0) & "% of the model\'s simulations." & IF(random_lifetimes = "yes", '
    '" Only the run-off figures include chance in the members\' own lifetimes.", ""))'
)
_ABOUT_CAPITAL = (
    "The standard formula lowers every q by 20%. A VaR is a quantile over the mean, less 1, under "
    "the model as it was fitted, and its amount is that share of the liability. Run-off VaR "
    "simulates all future years. One-year VaR simulates next year's deaths and refits the model to "
    "them. A filtered jump-off passes on part of that year's news, and a fitted one all of it."
)


def capital_sheet(feeds: ChartData) -> Sheet:
    """The measures of capital, and the distributions behind two of them."""
    titles = {"run_off": "In run-off", "one_year_filtered": "After one year (filtered jump-off)"}
    charts = (
        feeds.chart(capital_charts.DISTRIBUTION, handle, unless=blocks.absent(handle), title=title)
        for handle, title in titles.items()
    )
    every_step = "valuation & shock & run_off & one_year_filtered & one_year_fitted & prudence"
    contents: list[Block] = [
        Text("Longevity capital", "title"),
        blocks.status("run_off_of", f"{_SAMPLE_MEMBERS} & {_CAPITAL_MODEL}", 2),
        blocks.answer(every_step, _CAPITAL_WORDS, "capital_answer"),
        *alert(OF_CAPITAL, "capital_answer", "capital_alert", ANY_SEX),
        Figures(Table("capital", _CAPITAL_COLUMNS, len(_MEASURES)), _MEASURES),
        blocks.currency_note("capital_currency"),
        blocks.sentence("prudence_words", _PRUDENCE),
        Text(_ABOUT_CAPITAL, "note"),
        Heading("The distribution of the liability"),
        *(block for chart in charts for block in feeds.row(chart, rows=12, wide=True)),
    ]
    return Sheet("Capital", [42, 22, 20, 18], contents, one_page=True)


_RATIOS = {
    "deaths": Column("Deaths", look.MONEY),
    "expected": Column("Expected", look.MONEY),
    "ratio": Column("Actual over\nexpected", "0.0%", bold=True),
    "low_95": Column("Lower\n95% limit", "0.0%"),
    "high_95": Column("Upper\n95% limit", "0.0%"),
}
_BETAS = {
    f"beta{i}": Column(f"Beta {i}:\nages under {age}", "0.000")
    for i, age in ((1, 60), (2, 80), (3, 100))
}
_DEATHS = 'IF(LEN(data) = 0, "", "The deaths are those of " & population_name & ". ")'
_ABOUT_FSA = (
    "Together the betas give the log of your mortality over that of the basis. Each fades to zero "
    "over the twenty years before its age. The verdict is either to use the benchmark, which is "
    "the basis as it stands, or to adjust it by the betas named. The test is meant for a basis "
    "that was not fitted to these deaths, such as a table."
)


def experience_sheet(feeds: ChartData) -> Sheet:
    """The user's deaths against those that the basis expects."""
    by_age, by_year = (
        feeds.chart(chart, "experience", sex="charted_sex", unless=blocks.absent("experience"))
        for chart in (experience_charts.BY_AGE, experience_charts.BY_YEAR)
    )
    sex = Field("charted_sex", "Sex charted", None, "For the charts below.", SEXES)
    without_data = 'IF(LEN(experience) = 0, "This test needs a basis, and deaths on Data.", "")'
    verdict = {"verdict": Column("Verdict", TEXT)}
    contents: list[Block] = [
        Text("Actual against expected deaths", "title"),
        blocks.status("experience_of", f"{_DEATHS} & {following.basis_in_words()}", 2),
        blocks.failure("experience", "no_experience", without_data),
        *alert(OF_EXPERIENCE, "experience_of", "experience_alert", "charted_sex"),
        feeds.shown("ratios", "experience", "totals", _SEX | _RATIOS, 2),
        following.following(sex, following.sex_in()),
        *feeds.row(by_age, by_year, rows=17),
        Heading("The Danish FSA's test"),
        feeds.shown("fsa", "experience", "fsa_result", _SEX | verdict | _BETAS, 2),
        Text(_ABOUT_FSA, "note"),
    ]
    return Sheet("Experience", [12, 24, 16, 16, 16, 16], contents, one_page=True)
