"""What if a cause of death were cured, or people changed their habits: in years and in money."""

from xlmort.sheet.layout import look
from xlmort.sheet.layout.book import Block, Sheet
from xlmort.sheet.layout.live import Mirror, Sentence, Workings
from xlmort.sheet.layout.tables import TEXT, Column
from xlmort.sheet.layout.text import Heading, Text
from xlmort.sheet.templates import blocks
from xlmort.sheet.templates.building import build
from xlmort.sheet.templates.chart_data import ChartData, item
from xlmort.sheet.templates.following import named
from xlmort.sheet.templates.warning_blocks import alert, named_warnings, warnings_sheet
from xlmort.sheet.templates.what_if import inputs
from xlmort.studies.scenarios import charts
from xlmort.studies.scenarios.mortality import DEATHS_NAME, RATES_NAME

TITLE = "What-if scenarios"
_STEPS = (
    "This workbook asks what a cure, or a change in habits, would do to life expectancy and to a "
    "liability. It allows for the lives saved carrying more risk than average.",
    "1.  On Scenarios, type a row for each action. On Inputs, choose the life and the interest.",
    "2.  Read Answer, Effects and Incidence, and then Model and Warnings for what they rest on.",
    "3.  Press Clear sample. Paste your own into Causes, Prevalence and Risks, and optionally "
    "Moves and Members. Then type scenarios that name your own causes and risk factors.",
)
_CONTENTS = {
    "Answer": "The answer for one scenario, and the life expectancy and liability in each.",
    "Effects": "The annuity, the chance of dying and the years lived in each scenario.",
    "Incidence": "What the cohort dies of, with and without the scenario.",
    "Scenarios": "Input: the actions, in words.",
    "Inputs": "Input: the scenario shown, the life, the interest and the model's options.",
    "Model": "What the model takes from the data.",
    "Warnings": "Every warning and note, the worst first.",
    "Formulas": "The chain of formulas, and the scenario's basis for your own.",
    "Causes": "Input: deaths and exposures by cause, or just a table of rates.",
    "Prevalence": "Input: the share of each risk group.",
    "Risks": "Input: each level's relative risk of each cause.",
    "Moves": "Input, optional: annual moves between levels.",
    "Members": "Input, optional: the members to value.",
}
_CAUSAL = (
    "These results assume that the relative risks are causal, and that a person who changes level "
    "has the new level's risk at once. An association is not an effect. Lives differ here only "
    "by the listed risk factors, so the indirect effect is likely to be too small."
)
_SPLIT = (
    "Direct is the effect if deaths were as selective as in the reference: for a cure, plain cause "
    "deletion. Indirect comes from the change in who survives. Total is their sum."
)
_CREDIT = "Samples: the population, its risks and its members are simulated, and are no evidence."
_SCENARIOS, _CAUSES, _MOVES = 8, 22, 10
_SOURCES = {"model": "Model", "members": "Members", "study": "Scenarios", "basis": "Basis"}
_WORDS, _SHOWN, _END, _GROUP = (item("study", row) for row in range(2, 6))
_LIFE = 'IF(sex = "male", "a man", "a woman") & " aged " & age & " in " & valuation_year'
_WIDTHS = [30, 17, 17, 15, 17, 10]
_CHANGE = "+0.00%;-0.00%;0.00%"
_INCIDENCE = {
    "cause": Column("Cause", TEXT),
    "reference": Column("Reference", "0.00%"),
    "own_rate": Column("Its own rate", _CHANGE),
    "competing_risk": Column("Competing risks", _CHANGE),
    "selection": Column("Selection", _CHANGE),
    "with_feedback": Column("Scenario", "0.00%", bold=True),
    "selection_share": Column("Selection's share", "0.0%"),
}
_BY_CAUSE = {
    "cause": Column("Cause", TEXT),
    "share_of_deaths": Column("Share of deaths", "0.0%"),
    "attributable_fraction": Column("Due to the risk factors", "0.0%"),
}
_BY_MOVE = {name: Column(name.title(), TEXT) for name in ("factor", "from", "to", "sex")}
_BY_MOVE["probability"] = Column("Annual probability", "0.00%")
_MORTALITY = named(named(item("model", 1), RATES_NAME), DEATHS_NAME)
_ANSWER = f'SUBSTITUTE({_WORDS}, "liability by ", "liability by " & {blocks.CURRENCY_PREFIX})'
_NO_LIABILITY = (
    '=IF(ISERROR(study), "", IF(ISERROR(INDEX(liability_rows, 1, 1)), "There is no liability: '
    'Members is empty, or only one of it and the mortality is still a sample.", ""))'
)
_EMPTY = {
    "causes_filled = 0": "There is no model, as Causes is empty. Paste your deaths or rates there.",
    "AND(scenarios_filled = 0, LEN(model) > 0)": "There are no scenarios. Type one on Scenarios.",
}


def _provenance(name: str) -> Sentence:
    """A line that names the life and the mortality."""
    words = f'"The results are for " & {_LIFE} & ", on the mortality of " & {_MORTALITY} & "."'
    return blocks.status(name, f'IF(LEN(study) > 0, {words}, "")', 2)


def _effects(feeds: ChartData, measure: str, style: str) -> Mirror:
    signed = f"+{style};-{style};{style}"
    columns = {
        "scenario": Column("Scenario", TEXT),
        "reference": Column("Reference", style),
        "direct": Column("Direct", signed),
        "indirect": Column("Indirect", signed),
        "total": Column("Total effect", signed, bold=True),
        "relative": Column("Relative", "+0.0%;-0.0%;0.0%"),
    }
    return feeds.shown(measure, "study", measure, columns, _SCENARIOS, ruled=False)


def _answer_sheet(feeds: ChartData) -> Sheet:
    charted = f'"The chart is of the scenario above, and counts deaths before age " & {_END} & "."'
    contents: list[Block] = [
        Text(TITLE, "title"),
        _provenance("provenance"),
        blocks.unless_missing(_EMPTY, blocks.answer(_WORDS, _ANSWER)),
        *alert(_SOURCES),
        Text(_CAUSAL, "note"),
        blocks.sentence("instead_of", charted, 1),
        *feeds.row(feeds.chart(charts.INSTEAD, "study"), wide=True),
        Heading("Cohort life expectancy, in years"),
        Text(_SPLIT, "note"),
        _effects(feeds, "life_expectancy", "0.00"),
        Heading("The members' liability"),
        blocks.currency_note("liability_currency"),
        Sentence("no_liability", _NO_LIABILITY, "note", 1),
        _effects(feeds, "liability", look.MONEY),
    ]
    return Sheet("Answer", _WIDTHS, contents, one_page=True)


def _effects_sheet(feeds: ChartData) -> Sheet:
    counted_to = f'"The next two tables stop at exact age " & {_END} & "."'
    contents: list[Block] = [
        Text("Effects on one life", "title"),
        _provenance("effects_of"),
        *alert(_SOURCES, "effects_of", "effects_alert"),
        Text(f"{_CAUSAL} {_SPLIT}", "note"),
        Heading("An annuity of 1 a year"),
        _effects(feeds, "annuity", "0.000"),
        blocks.sentence("counted_to", counted_to, 1),
        Heading("The chance of dying"),
        _effects(feeds, "death_probability", "0.00%"),
        Heading("Years lived"),
        _effects(feeds, "years_lived", "0.000"),
    ]
    return Sheet("Effects", _WIDTHS, contents, one_page=True)


def _incidence_sheet(feeds: ChartData) -> Sheet:
    subject = (
        f'{_SHOWN} & ": the chance of dying of each cause before age " & {_END} & ", for " & '
        f'{_LIFE} & "."'
    )
    charted = 'IF(LEN(share_group) = 0, "", "The risk group charted is " & share_group & ".")'
    group = f'IF(LEN(group) > 0, group, IF(EXACT({_GROUP} & "", "none"), "", {_GROUP}))'
    contents: list[Block] = [
        Text("What the cohort dies of", "title"),
        blocks.sentence("incidence_of", subject),
        *alert(_SOURCES, "incidence_of", "incidence_alert"),
        Text(
            f"{_CAUSAL} Selection's share is its part of the deaths that move to other causes, "
            "through competing risks and selection together.",
            "note",
        ),
        Workings([blocks.sentence("share_group", group, 1)]),
        blocks.sentence("share_of", charted, 1),
        *feeds.row(feeds.chart(charts.PREVALENCE, "study", group="share_group"), wide=True),
        Heading("From the reference to the scenario"),
        feeds.shown("incidence", "study", "incidence", _INCIDENCE, _CAUSES + 1, ruled=False),
    ]
    return Sheet("Incidence", [28, *[12] * 6], contents, one_page=True)


def _model_sheet(feeds: ChartData) -> Sheet:
    its_sex = 'IF(ISERROR(INDEX(MORT_TABLE(model, "causes", "sex"), 1, 1)), "", sex)'
    no_moves = (
        'IF(AND(LEN(model) > 0, ISERROR(INDEX(moves_used_rows, 2, 1))), "Moves is empty, so nobody '
        'changes level.", "")'
    )
    contents: list[Block] = [
        Text("The model", "title"),
        blocks.status("model_of", f'"The model is of " & {_MORTALITY} & "."'),
        Text(
            "Each cause's rate is a baseline times the mean relative risk of those alive. A fitted "
            "baseline keeps its own trend at each age for ever; given rates are kept as they are. "
            "Relative risks and moves do not change with time, and new cohorts start as today's "
            "youngest. The fraction due to the risk factors is causal only if the risks are.",
            "note",
        ),
        Heading("Causes in the first year's life table, for the chosen sex"),
        Workings([blocks.sentence("model_sex", its_sex, 1)]),
        feeds.shown("by_cause", "model", "causes", _BY_CAUSE, _CAUSES, "model_sex, , ", False),
        Heading("Annual moves"),
        blocks.sentence("no_moves", no_moves, 1),
        feeds.shown("moves_used", "model", "moves", _BY_MOVE, _MOVES, ruled=False),
    ]
    return Sheet("Model", [28, 18, 23, 10, 18], contents, "detail", one_page=True)


def _sheets() -> tuple[Sheet, ...]:
    feeds = ChartData()
    fields = [Text("Inputs", "title"), *inputs.FIELDS]
    formulas = [Text("From the inputs to the answer", "title"), *inputs.STEPS]
    return (
        blocks.start_sheet(TITLE, _STEPS, _CONTENTS, _CREDIT),
        _answer_sheet(feeds),
        _effects_sheet(feeds),
        _incidence_sheet(feeds),
        inputs.SCENARIOS_SHEET,
        Sheet("Inputs", [20, 24, 56], fields, "input", one_page=True),
        _model_sheet(feeds),
        warnings_sheet(_SOURCES, named_warnings("study", 7)),
        Sheet("Formulas", [24, 44, 44], formulas, "detail", one_page=True),
        *inputs.DATA_SHEETS,
        feeds.sheet(),
    )


SHEETS = _sheets()


def new_workbook() -> bytes:
    """The template, with a simulated population and the sample members."""
    return build(TITLE, SHEETS, inputs.samples())
