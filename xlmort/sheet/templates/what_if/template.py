"""What if a cause of death were cured, or people changed their habits: in years and in money."""

from collections.abc import Mapping

from xlmort.sheet.layout import look
from xlmort.sheet.layout.book import Block, Sheet
from xlmort.sheet.layout.charts import Axis, Chart, Charts, Series
from xlmort.sheet.layout.live import LiveTable, Mirror, Sentence
from xlmort.sheet.layout.tables import TEXT, Column, Table
from xlmort.sheet.layout.text import Heading, Text
from xlmort.sheet.templates import blocks
from xlmort.sheet.templates.building import build
from xlmort.sheet.templates.warning_blocks import alert, named_warnings, warnings_sheet
from xlmort.sheet.templates.what_if import inputs
from xlmort.studies.scenarios.incidence import CHARTED

TITLE = "What-if scenarios"
_STEPS = (
    "This workbook asks what a cure, or a change in habits, would do to life expectancy and to a "
    "liability. It allows for the lives saved carrying more risk than average.",
    "1.  On Scenarios, type a row for each action. On Inputs, choose the life and the interest.",
    "2.  Read Answer, Effects and Incidence, and then Model and Warnings for what they rest on.",
    "3.  Press Clear sample, and paste your own into Causes, Prevalence, Risks and Members.",
    "Every sample here is simulated. Once one of those sheets is yours, the others must be too.",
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
    "Moves": "Input, optional: yearly moves between levels.",
    "Members": "Input, optional: the members to value.",
}
_CAUSAL = (
    "These results assume that the relative risks are causal, and that a person who changes level "
    "has the new level's risk at once. An association is not an effect. Only the listed risk "
    "factors select, so the indirect effect is likely to be too small."
)
_SPLIT = (
    "Direct is the effect if deaths were as selective as in the reference: for a cure, plain cause "
    "deletion. Indirect comes from the change in who survives. Total is their sum."
)
# A feed has room for more rows than a sheet shows.
_SCENARIOS, _CAUSES, _MOVES, _ROOM = 6, 14, 6, 130
_SOURCES = {"model": "Model", "members": "Members", "study": "Scenarios", "basis": "Basis"}
_FEEDS: list[Block] = []


def _headline(row: int) -> str:
    return f'INDEX(MORT_TABLE(study, "summary"), {row}, 2)'


_WHO, _WORDS, _SHOWN, _END, _GROUP = map(_headline, range(2, 7))


def _shown(
    name: str, handle: str, source: str, columns: Mapping[str, Column], rows: int, sex: str = ""
) -> list[Block]:
    """A table, with a note if it has more rows than are shown."""
    _FEEDS.append(blocks.table_feed(name, handle, source, list(columns), _ROOM, f"{sex}, , "))
    whole = f'MORT_TABLE({handle}, "{source}", , {sex})'
    more = f'For the rest, enter =MORT_TABLE({handle}, ""{source}"").'
    formula = f'=IF(ISERROR(INDEX({whole}, {rows + 2}, 1)), "", "{more}")'
    return [
        Mirror(Table(name, list(columns.values()), rows), f"{name}_rows"),
        Sentence(f"{name}_more", formula, "note", 1),
    ]


def _effects(measure: str, style: str) -> list[Block]:
    signed = f"+{style};-{style};{style}"
    columns = {
        "scenario": Column("Scenario", TEXT),
        "reference": Column("Reference", style),
        "direct": Column("Direct", signed),
        "indirect": Column("Indirect", signed),
        "total": Column("Total effect", signed, bold=True),
        "relative": Column("Relative", "+0.0%;-0.0%;0.0%"),
    }
    return _shown(measure, "study", measure, columns, _SCENARIOS)


def _instead() -> Chart:
    columns = ["cause", "competing_risk", "selection"]
    source = f'MORT_TABLE(study, "instead", "{", ".join(columns)}", , , , {CHARTED})'
    table = blocks.feed("instead", *columns, rows=CHARTED)
    # With few causes, padding must not show as a category.
    formula = f'=IFERROR({blocks.or_missing(source, CHARTED, len(columns))}, "")'
    _FEEDS.append(LiveTable(table, {"instead_rows": formula}, headed=True))
    title = f'"What the lives saved die of instead, before age " & {_END}'
    _FEEDS.append(blocks.sentence("instead_title", title, 1))
    return Chart(
        "instead_title",
        table,
        Axis("Cause of death", named=True),
        Axis("Change in the chance", "0.0%"),
        [
            Series("competing_risk", "bar", look.NAVY, "Competing risks: more lives reach old age"),
            Series("selection", "bar", look.AMBER, "Selection: they carry other risks"),
        ],
    )


def _share() -> Chart:
    columns = ["age", "reference", "with_feedback"]
    live = blocks.table_feed("share", "study", "prevalence", columns, _ROOM, ", share_group, ")
    failed = "ISERROR(INDEX(share_rows, 1, 1))"
    title = f'IF({failed}, "No such risk group", "The risk group " & share_group)'
    _FEEDS.append(live)
    _FEEDS.append(blocks.sentence("share_group", f"IF(LEN(group) = 0, {_GROUP}, group)", 1))
    _FEEDS.append(blocks.sentence("share_title", title, 1))
    return Chart(
        "share_title",
        live.table,
        Axis("Age of the cohort", "0", high=120),
        Axis("Share of the survivors", "0%", low=0),
        [
            Series("reference", "dashed", look.GREY, "Reference"),
            Series("with_feedback", "line", look.NAVY, "Scenario"),
        ],
    )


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
_BY_MOVE["probability"] = Column("Yearly probability", "0.00%")
_ITS_SEX = 'IF(ISERROR(INDEX(MORT_TABLE(model, "causes", "sex"), 1, 1)), "", sex)'
_FEEDS.append(blocks.sentence("model_sex", _ITS_SEX, 1))
_WIDTHS = [26, 17, 17, 15, 17, 10]
_NO_LIABILITY = (
    '=IF(ISERROR(study), "", IF(ISERROR(INDEX(liability_rows, 1, 1)), "There is no liability: '
    'Members is empty, or only one of it and the mortality is still a sample.", ""))'
)

_RESULTS = (
    Sheet(
        "Answer",
        _WIDTHS,
        [
            Text(TITLE, "title"),
            blocks.answer(_WORDS, _WORDS),
            *alert(_SOURCES),
            blocks.provenance("study", lead="For"),
            Text(_CAUSAL, "note"),
            Charts([_instead()], wide=True),
            Heading("Cohort life expectancy, in years"),
            *_effects("life_expectancy", "0.00"),
            Heading("The members' liability"),
            *_effects("liability", look.MONEY),
            Sentence("no_liability", _NO_LIABILITY, "note", 1),
            Text(_SPLIT, "note"),
        ],
        one_page=True,
    ),
    Sheet(
        "Effects",
        _WIDTHS,
        [
            Text("Effects on one life", "title"),
            blocks.provenance("study", "effects_of", "For"),
            *alert(_SOURCES, "effects_of", "effects_alert"),
            Text(f"{_CAUSAL} {_SPLIT}", "note"),
            Heading("An annuity of 1 a year"),
            *_effects("annuity", "0.000"),
            blocks.sentence(
                "counted_to", f'"The next two tables stop at exact age " & {_END} & "."', 1
            ),
            Heading("The chance of dying"),
            *_effects("death_probability", "0.00%"),
            Heading("Years lived"),
            *_effects("years_lived", "0.000"),
        ],
        one_page=True,
    ),
    Sheet(
        "Incidence",
        [24, 12, 12, 12, 12, 12, 12],
        [
            Text("What the cohort dies of", "title"),
            blocks.sentence(
                "incidence_of",
                f'{_SHOWN} & ": the chance of dying of each cause before age " & {_END} & '
                f'", for " & {_WHO} & "."',
            ),
            *alert(_SOURCES, "incidence_of", "incidence_alert"),
            Text(
                f"{_CAUSAL} Selection's share is of the deaths that are moved: competing risks "
                "plus selection.",
                "note",
            ),
            Charts([_share()], wide=True),
            Heading("From the reference to the scenario"),
            *_shown("incidence", "study", "incidence", _INCIDENCE, _CAUSES),
        ],
        one_page=True,
    ),
)
_MODEL = Sheet(
    "Model",
    [24, 18, 23, 10, 18],
    [
        Text("The model", "title"),
        blocks.provenance("model", "model_of", "Mortality of"),
        Text(
            "Each cause's rate is a baseline times the mean relative risk of those alive. A fitted "
            "baseline keeps its own trend at each age for ever; given rates are kept as they are. "
            "Relative risks and moves do not change with time, and new cohorts start as today's "
            "youngest. The fraction due to the risk factors is causal only if the risks are.",
            "note",
        ),
        Heading("Yearly moves"),
        *_shown("moves_used", "model", "moves", _BY_MOVE, _MOVES),
        Heading("Causes in the first year's life table, for the chosen sex"),
        *_shown("by_cause", "model", "causes", _BY_CAUSE, _CAUSES, "model_sex"),
    ],
    "detail",
    one_page=True,
)
SHEETS = (
    blocks.start_sheet(TITLE, _STEPS, _CONTENTS),
    *_RESULTS,
    inputs.SCENARIOS_SHEET,
    Sheet(
        "Inputs", [20, 24, 56], [Text("Inputs", "title"), *inputs.FIELDS], "input", one_page=True
    ),
    _MODEL,
    warnings_sheet(_SOURCES, named_warnings("study", 7)),
    Sheet(
        "Formulas",
        [24, 44, 44],
        [Text("From the inputs to the answer", "title"), *inputs.STEPS],
        "detail",
        one_page=True,
    ),
    *inputs.DATA_SHEETS,
    Sheet("Chart data", [14] * 8, _FEEDS, "hidden"),
)


def new_workbook() -> bytes:
    """The template, with a simulated population and the sample members."""
    return build(TITLE, SHEETS, inputs.samples())
