"""Causes of death: their changes of coding, how they move together, and whom to forecast with."""

from dataclasses import replace

from xlmort.data.experience import age_label
from xlmort.data.samples import sample
from xlmort.sheet.changes import to_grid
from xlmort.sheet.layout.book import Block, Sheet
from xlmort.sheet.layout.charts import Charts
from xlmort.sheet.layout.text import Heading, Text
from xlmort.sheet.port import Grid
from xlmort.sheet.templates import blocks
from xlmort.sheet.templates.building import build
from xlmort.sheet.templates.causes import charts, inputs
from xlmort.sheet.templates.chart_data import item
from xlmort.sheet.templates.warning_blocks import alert, named_warnings, warnings_sheet
from xlmort.sheet.templates.what_if import causal
from xlmort.studies import coding_changes
from xlmort.studies.causes import dynamics, partners

TITLE = "Causes of death"
_STEPS = (
    "This workbook takes changes of coding out of deaths by cause, and shows how the causes have "
    "moved together. What it finds are associations, not effects.",
    "1.  On Inputs, choose whose deaths are shown, and a cause to change. Read Causes.",
    "2.  Press Clear sample, and paste your own into Deaths. The sample is simulated.",
    "3.  On Inputs, give the years in which your classification changed. Check them on Linking.",
    "4.  Intervention is a study of its own: from risk factors to the deaths that are avoided.",
)
_CONTENTS = {
    "Causes": "The answer: how each cause has followed a change in another.",
    "Inputs": "Input: the population shown, the breaks, the model and the backtest.",
    "Linking": "Standardised rates before and after linking, and the comparability ratios.",
    "Coding": "The jumps as Lee-Carter estimates them, and a forecast on the latest coding.",
    "Tests": "Which causes are in the long-run relations, and how many of those there are.",
    "Links": "What moves each cause in the short run, and in the long.",
    "Trends": "Each population's common trend, and whether they share it.",
    "Partners": "Whom to forecast each cause with, and whether that would have helped.",
    "Forecasts": "One cause's projected rates by age.",
    **causal.CONTENTS,
    "Warnings": "Every warning and note, the worst first.",
    "Formulas": "The chain of formulas from the data to the answer.",
    "Deaths": "Input: deaths and exposures by cause.",
    "Breaks": "Input, optional: each country's own breaks.",
    "Ratios": "Input, optional: comparability ratios that you know.",
    "Chapters": "Input, optional: how to add the causes up.",
    "Standard": "Input, optional: a standard population.",
}
_OF_LINKING = {"data": "Deaths", "linked": "Linking"}
_OF_STUDY = _OF_LINKING | {"study": "Dynamics"}
_OF_PARTNERS = _OF_LINKING | {"partners": "Partners"}
_OF_CODING = {"data": "Deaths", "recorded": "As recorded", "coding": "Coding"}


def _model(column: str) -> str:
    return f'INDEX(MORT_TABLE(study, "models", "{column}", sex, shown_group), 2, 1)'


def _followed(j: int) -> str:
    change = f"INDEX(path_{j}_rows, horizon + 2, 2)"
    signed = f'IF({change} > 0, "+", "") & FIXED(100 * {change}, 0)'
    return f'IFERROR("{", " * (j > 1)}" & cause_{j} & " " & {signed} & "%", "")'


_ANSWER = (
    f'"For " & sex & "s" & IF(LEN(shown_group) = 0, "", " in " & shown_group) & ", the model has " '
    f'& {_model("reading")} & ". " & IF(EXACT({_model("stable")}, "NO"), "It is not stable, so its '
    'responses mean nothing: change its rank or case.", "In the past, a change of " & '
    'FIXED(100 * change, 0) & "% in " & shocked & " went with these, " & horizon & " years on: " & '
    f'{" & ".join(map(_followed, range(1, charts.CAUSES + 1)))} & ".")'
)
_LINKING = (
    f'"The causes modelled are " & FIXED(100 * {_model("deaths_covered")}, 0) & "% of the last '
    f'year\'s deaths. Breaks linked: " & {item("study", 7)} & ". Standard: " & '
    f'{item("study", 9)} & "."'
)
_RANKS = (
    f'"By case, the test finds these ranks: " & {_model("rank_by_case")} & ". The model has " & '
    f'{_model("reading")} & ", in case " & {_model("case")} & "."'
)
_shared = 'INDEX(MORT_TABLE(study, "shared_trends", "{}", partner_sex), 2, 1)'
_TRENDS = (
    f'IFERROR("One component holds " & FIXED(100 * {_model("trend_share")}, 0) & "% of the '
    'variance of the common trends.", "At full rank there is no common trend.") & '
    f'IFERROR(" Across the populations (" & {_shared.format("populations")} & "), the rank '
    f'is " & {_shared.format("rank")} & ".", "")'
)
# It fails if the study does, or if that has no such sex or group.
_SHOWN = f"LEN({_model('reading')})"
_PARTNERS = (
    f'"Of " & {item("partners", 5)} & " pairs and sets of populations, cause by cause, the screen '
    'passes " & '
    f'{item("partners", 6)} & ". Fitted to " & {item("partners", 3)} & ", Li-Lee '
    f'beat Lee-Carter in " & {item("partners", 8)} & " of those, and in " & {item("partners", 7)} '
    f'& " in all. Years tested: " & {item("partners", 4)} & "."'
)


def _lead(name: str, result: str, words: str) -> Block:
    return replace(blocks.answer(result, words), name=name, lines=2)


def _if_too_long(name: str, handle: str, table: str) -> Block:
    advice = f'If there are too many rows to show, enter =MORT_TABLE({handle}, ""{table}"").'
    return blocks.sentence(
        f"{name}_more", f'IF(ISERROR(INDEX({name}_rows, 1, 1)), "{advice}", "")', 1
    )


SHEETS = (
    blocks.start_sheet(TITLE, _STEPS, _CONTENTS),
    Sheet(
        "Causes",
        [18, *[15] * charts.CAUSES],
        [
            Text(TITLE, "title"),
            blocks.provenance("study", lead="From"),
            blocks.answer(_SHOWN, _ANSWER),
            *alert(_OF_STUDY),
            Text(f"{dynamics.ASSUMPTION} For what a cure would do, use what-if scenarios.", "note"),
            Charts([charts.SCENARIO], rows=17, wide=True),
            Heading("The response of each log rate, across, to a unit shock in one, down"),
            charts.Responses("responses"),
            Text(
                "After the years followed. Shading marks a medium response, from 3/8, and a high "
                "one, from 7/8. A shock moves one cause alone in its first year.",
                "note",
            ),
        ],
        one_page=True,
    ),
    Sheet("Inputs", [18, 26, 68], inputs.INPUTS, "input", one_page=True),
    Sheet(
        "Linking",
        [24, 20, 20, 44],
        [
            Text("Across the changes of classification", "title"),
            _lead("linking_answer", _SHOWN, _LINKING),
            *alert(_OF_LINKING, "linking_answer", "linking_alert"),
            Text(
                "A ratio is the rate in the two years from a break over that in the two before. It "
                "assumes that nothing else changed, so it also takes out two years of real trend, "
                "and builds in any epidemic. Give better ones on Ratios.",
                "note",
            ),
            Charts([charts.RATES], rows=21, wide=True),
            _if_too_long("link_ratios", "linked", "ratios"),
            charts.RATIOS,
        ],
        one_page=True,
    ),
    Sheet(
        "Coding",
        [24, 20, 20, 44],
        [
            Text("Lee-Carter across the same changes", "title"),
            _lead("coding_answer", "coding", item("coding", 2)),
            *alert(_OF_CODING, "coding_answer", "coding_alert"),
            Text(f"{coding_changes.ASSUMPTION} No other sheet uses these jumps.", "note"),
            blocks.text_field(
                "coding_ages", "Ages fitted", "Each needs deaths under every coding.", "50-84"
            ),
            blocks.text_field(
                "coding_breaks", "Breaks", "Those of the group shown. Blank is those on Inputs."
            ),
            Charts([charts.CODED], rows=19, wide=True),
            named_warnings("coding", 3, "coding_warning"),
            _if_too_long("jumps", "coding", "breaks"),
            charts.JUMPS,
        ],
        one_page=True,
    ),
    Sheet(
        "Tests",
        [28, *[13] * 6],
        [
            Text("Are the causes tied in the long run?", "title"),
            _lead("tests_answer", _SHOWN, _RANKS),
            *alert(_OF_STUDY, "tests_answer", "tests_alert"),
            Text(
                "With five causes and 60 years, the test at 5% finds a false relation 22% of the "
                "time, and 38% in case QT. The scaled trace allows for the sample's size. A "
                "relation is an association, not an effect.",
                "note",
            ),
            Heading("Whether the relations need a cause, at 1%"),
            charts.EXCLUSIONS,
            Heading("Residuals: a small p-value puts the other tests in doubt"),
            charts.RESIDUALS,
            Heading("The rank is the first whose trace is under its critical value"),
            charts.RANKS,
        ],
        one_page=True,
    ),
    Sheet(
        "Links",
        [14, 46, 24, 10, 12, 12, 12, 11],
        [
            Text("What moves each cause?", "title"),
            Text(
                f"{dynamics.ASSUMPTION} One link in twenty is significant at 5% by chance. The "
                "correlations are of a cause's yearly change with each of its parts.",
                "note",
            ),
            Charts([charts.PARTS], rows=18, wide=True),
            charts.EQUATIONS,
        ],
        one_page=True,
    ),
    Sheet(
        "Trends",
        [18] * 6,
        [
            Text("Do the populations share a trend?", "title"),
            _lead("trends_answer", _SHOWN, _TRENDS),
            *alert(_OF_STUDY, "trends_answer", "trends_alert"),
            Text(
                "The share describes these data and estimates nothing. The component is largely "
                "the steady fall in mortality, so populations look alike partly for that reason. "
                f"The first {charts.POPULATIONS} are charted.",
                "note",
            ),
            Charts([charts.TRENDS], rows=17, wide=True),
            Heading("The rank test of the populations' first components"),
            charts.TREND_RANKS,
            Heading("The components of the population shown"),
            charts.SHARES,
        ],
        one_page=True,
    ),
    Sheet(
        "Partners",
        [13, 18, 12, 6, 5, 13, 13, 13, 13, 12],
        [
            Text("Whom to forecast with", "title"),
            _lead("partners_answer", "partners", _PARTNERS),
            *alert(_OF_PARTNERS, "partners_answer", "partners_alert"),
            Text(partners.ASSUMPTION, "note"),
            Charts([charts.BACKTEST], rows=17, wide=True),
            Heading("The share of that cause's variation that Li-Lee explains"),
            charts.EXPLAINED,
            named_warnings("partners", 3, "partner_warning"),
            Heading("The screen and the backtest"),
            _if_too_long("screen", "partners", "partners"),
            charts.PARTNERS,
        ],
    ),
    Sheet(
        "Forecasts",
        [22, *[16] * 5],
        [
            Text("Projected rates", "title"),
            blocks.sentence(
                "forecasts_of", 'backtest_title & ", on the newest classification."', 1
            ),
            *alert(_OF_PARTNERS, "forecasts_of", "forecasts_alert"),
            Text("Past trends are assumed to go on, each cause's apart from the others'.", "note"),
            _if_too_long("projected", "partners", "forecasts"),
            charts.FORECASTS,
        ],
        "detail",
    ),
    *causal.sheets(),
    warnings_sheet(
        _OF_STUDY | _OF_CODING | _OF_PARTNERS | causal.SOURCES, named_warnings("study", 6)
    ),
    Sheet("Formulas", [22, 24, 66], inputs.FORMULAS, "detail", one_page=True),
    inputs.DEATHS,
    *inputs.OPTIONAL,
    charts.FEEDS.sheet(*causal.feeds()),
)


def new_workbook() -> bytes:
    """The template, with the simulated causes."""
    data = sample("causes")
    cells = data.to_frame()
    cells["age"] = list(map(age_label, cells["age"], cells.pop("width")))
    samples: dict[str, Grid] = {
        "input_deaths": to_grid(cells.to_numpy(dtype=object).tolist()),
        "source_deaths": [[f"Sample data to overwrite: {data.name}."]],
    }
    return build(TITLE, SHEETS, samples | causal.samples())
