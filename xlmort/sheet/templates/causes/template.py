"""Causes of death: their changes of coding, how they move together, and whom to forecast with."""

from dataclasses import replace

from xlmort.charts.colours import AMBER, tint
from xlmort.data.experience import age_label
from xlmort.data.samples import sample
from xlmort.sheet.changes import to_grid
from xlmort.sheet.layout.book import Block, Sheet
from xlmort.sheet.layout.tables import TEXT, Column
from xlmort.sheet.layout.text import Heading, Text
from xlmort.sheet.port import Grid
from xlmort.sheet.templates import blocks
from xlmort.sheet.templates.building import build
from xlmort.sheet.templates.causes import inputs
from xlmort.sheet.templates.chart_data import ChartData
from xlmort.sheet.templates.printing import FirstRowsPrinted, PageBreak
from xlmort.sheet.templates.study_blocks import (
    CHI_SQUARED,
    RANK_TEST,
    sheet_answer,
    text_columns,
    with_headlines,
)
from xlmort.sheet.templates.warning_blocks import alert, named_warnings, warnings_sheet
from xlmort.sheet.templates.what_if import causal
from xlmort.sheet.templates.wide_tables import WideFeed, WideTable, wide_feeds
from xlmort.studies import coding_changes
from xlmort.studies.causes import charts, dynamics, partners
from xlmort.studies.causes.systems import SIZES
from xlmort.timeseries.vecm.series import MOST_SERIES

TITLE = "Causes of death"
_STEPS = (
    "This workbook takes changes of coding out of deaths by cause, and shows how the causes have "
    "moved together. What it finds are associations, not effects.",
    "1.  On Inputs, choose whose deaths are shown, and a cause to change. Read Causes.",
    "2.  Press Clear sample, and paste your own into Deaths.",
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
_BREAK_ROWS, _SETS, _FORECAST_ROWS = 80, 160, 400
# The population shown, and the set of partners shown: as a table's arguments, and as a chart's.
_SHOWN, _PARTNERS_SHOWN = "shown_sex, shown_group, ", "partner_sex, shown_set, chosen_cause"
_POPULATION = {"sex": "shown_sex", "group": "shown_group"}
_RATIO = Column("New over old", "0.000")


def _model(column: str) -> str:
    return f'INDEX(MORT_TABLE(study, "models", "{column}", shown_sex, shown_group), 2, 1)'


def _shared(column: str) -> str:
    return f'INDEX(MORT_TABLE(study, "shared_trends", "{column}", partner_sex), 2, 1)'


# It fails if the study does, or if that has no such sex or group.
_MODEL = f"LEN({_model('reading')})"
_WHOSE = (
    'IF(LEN(shown_sex) = 0, "all lives", sex & "s") & '
    'IF(LEN(shown_group) = 0, "", " in " & shown_group)'
)
_CAUSE_SHOWN = f'"The cause shown is " & chosen_cause & ", for " & {_WHOSE} & "."'
_SET_SHOWN = '"The cause shown is " & chosen_cause & ", and the partners are " & shown_set & "."'
# Before the study has a result there is no cause, and a chart then shows its first.
_CAUSE = 'IFERROR(chosen_cause, "")'


def _causes(feeds: ChartData) -> Sheet:
    answer = (
        f'"For " & {_WHOSE} & ", the model has " & {_model("reading")} & ". " & '
        f'IF(EXACT({_model("stable")} & "", "NO"), "It is not stable, so its responses mean '
        'nothing: change its rank or case.", "In the past, a change of " & FIXED(100 * change, 0) '
        '& "% in " & shocked & " was followed, " & horizon & " years later, by these changes: " & '
        # A line may break after a hyphen, but not after a true minus sign.
        f'SUBSTITUTE({_model("scenario")}, " -", " \N{MINUS SIGN}") & ".")'
    )
    room = {"shocks": MOST_SERIES, "causes": MOST_SERIES}
    strengths = zip(sorted(SIZES.values(), reverse=True), (0.7, 0.25), strict=True)
    responses = WideTable(
        "responses",
        WideFeed.of("responses", "study", "response_matrix", room, _SHOWN),
        {"Shock": "General"},
        "+0.00;-0.00;0.00",
        shades={size: tint(AMBER, strength) for size, strength in strengths},
        heading_lines=3,
    )
    contents: list[Block] = [
        Text(TITLE, "title"),
        blocks.provenance("study", lead="The deaths are those of", population=True),
        blocks.answer(_MODEL, answer),
        *alert(_OF_STUDY),
        Text(
            f"{dynamics.ASSUMPTION} For what a cure would do, use what-if scenarios. With many "
            "causes and few years, the test finds too many relations: see Tests and Warnings.",
            "note",
        ),
        *feeds.row(feeds.chart(charts.SCENARIO, "study", **_POPULATION), rows=22, wide=True),
        Heading("How each cause's log rate (across) responds to a shock of 1 in a cause (down)"),
        Text(
            "These are the responses after the years followed. Shading marks a medium response, "
            "from 3/8, and a high one, from 7/8. A shock moves one cause alone in its first year.",
            "note",
        ),
        responses,
    ]
    return Sheet("Causes", [16, *[9] * MOST_SERIES], contents, one_page=True)


def _linking(feeds: ChartData) -> Sheet:
    answer = f'"The causes modelled are " & FIXED(100 * {_model("deaths_covered")}, 0) & '
    answer += with_headlines(
        "study",
        '"% of the last year\'s deaths. Breaks linked: " & {breaks} & ". Standard population: " & '
        '{standard} & "."',
    )
    columns = text_columns("cause") | {"year": Column("Break", "0"), "ratio": _RATIO}
    columns |= text_columns("source")
    contents: list[Block] = [
        Text("Across the changes of classification", "title"),
        sheet_answer("linking_answer", _MODEL, answer),
        *alert(_OF_LINKING, "linking_answer", "linking_alert"),
        Text(
            "A ratio is the rate in the two years from a break over that in the two before. It "
            "assumes that nothing else changed, so it also takes out two years of real trend, "
            "and builds in any epidemic. Give better ones on Ratios.",
            "note",
        ),
        *feeds.row(feeds.chart(charts.LINKED_RATES, "linked", **_POPULATION), rows=21, wide=True),
        FirstRowsPrinted(24),
        feeds.shown("link_ratios", "linked", "ratios", columns, _BREAK_ROWS, _SHOWN, ruled=False),
    ]
    return Sheet("Linking", [24, 20, 20, 44], contents, one_page=True)


def _coding(feeds: ChartData) -> Sheet:
    columns = text_columns("cause") | {"break": Column("Break", "0"), "ratio": _RATIO}
    contents: list[Block] = [
        Text("Lee-Carter across the same changes", "title"),
        sheet_answer("coding_answer", "coding", with_headlines("coding", "{answer}")),
        *alert(_OF_CODING, "coding_answer", "coding_alert"),
        Text(f"{coding_changes.ASSUMPTION} No other sheet uses these jumps.", "note"),
        inputs.older_ages("coding_ages", "Each needs deaths under every coding."),
        blocks.text_field(
            "coding_breaks", "Breaks", "Those of the group shown. Blank is those on Inputs."
        ),
        blocks.sentence("coding_cause", _CAUSE_SHOWN, 1),
        *feeds.row(feeds.chart(charts.CODING, "coding", cause=_CAUSE), rows=19, wide=True),
        named_warnings("coding", 3, "coding_warning"),
        FirstRowsPrinted(24),
        feeds.shown("jumps", "coding", "breaks", columns, _BREAK_ROWS, ruled=False),
    ]
    return Sheet("Coding", [24, 20, 20, 44], contents, one_page=True)


def _tests(feeds: ChartData) -> Sheet:
    answer = (
        f'"By case, the test finds these ranks: " & {_model("rank_by_case")} & ". The model has " '
        f'& {_model("reading")} & ", in case " & {_model("case")} & "."'
    )
    exclusions = text_columns("excluded") | CHI_SQUARED | text_columns("verdict")
    residuals, ranks = text_columns("test") | CHI_SQUARED, text_columns("case") | RANK_TEST
    contents: list[Block] = [
        Text("Are the causes tied in the long run?", "title"),
        sheet_answer("tests_answer", _MODEL, answer),
        *alert(_OF_STUDY, "tests_answer", "tests_alert"),
        Text(
            "With five causes and 60 years, the test at 5% finds a false relation 22% of the "
            "time, and 38% in case QT. The scaled trace allows for the number of years. A "
            "relation is an association, not an effect.",
            "note",
        ),
        Heading("Whether the relations, if there are any, need a cause, at 1%"),
        feeds.shown(
            "exclusions", "study", "exclusion_tests", exclusions, MOST_SERIES + 1, _SHOWN, False
        ),
        Heading("Residuals: a small p-value puts the other tests in doubt"),
        feeds.shown("residuals", "study", "residual_tests", residuals, 6, _SHOWN),
        PageBreak(),
        Heading("The rank is the first whose trace is under its critical value"),
        FirstRowsPrinted(45),
        feeds.shown("ranks", "study", "rank_tests", ranks, 5 * MOST_SERIES, _SHOWN, ruled=False),
    ]
    return Sheet("Tests", [34, *[13] * 6], contents)


def _links(feeds: ChartData) -> Sheet:
    columns = {
        **text_columns("cause"),
        "short_run_links": Column("Moved next year by", TEXT),
        "long_run_links": Column("Pulled by", TEXT),
        "exogeneity_p_value": Column("No pull:\np-value", "0.000"),
        "long_run_correlation": Column("Correlation,\nlong run"),
        "short_run_correlation": Column("Correlation,\nshort run"),
        "deterministic_correlation": Column("Correlation,\nfree trend"),
        **text_columns("leads"),
    }
    chart = feeds.chart(charts.COMPONENTS, "study", cause=_CAUSE, **_POPULATION)
    equations = feeds.shown("equations", "study", "equations", columns, MOST_SERIES, _SHOWN, False)
    contents: list[Block] = [
        Text("What moves each cause?", "title"),
        Text(
            f"{dynamics.ASSUMPTION} One link in twenty is significant at 5% by chance. The "
            "correlations are of a cause's annual change with each of its parts.",
            "note",
        ),
        blocks.sentence("links_cause", _CAUSE_SHOWN, 1),
        *feeds.row(chart, rows=18, wide=True),
        replace(equations, lines=2),
    ]
    return Sheet("Links", [18, 42, 24, 10, 12, 12, 12, 11], contents, one_page=True)


def _trends(feeds: ChartData) -> Sheet:
    answer = (
        f'IFERROR("One component holds " & FIXED(100 * {_model("trend_share")}, 0) & "% of the '
        'variance of the common trends.", "At full rank there is no common trend.") & '
        f'IFERROR(" Across the populations (" & {_shared("populations")} & "), the rank '
        f'is " & {_shared("rank")} & IF({_shared("rank")} = 0, ", so the test finds no long-run '
        'tie between their trends.", "."), "")'
    )
    shares = {"component": Column("Component", "0"), "share": Column("Share of\nvariance", "0.0%")}
    contents: list[Block] = [
        Text("Do the populations share a trend?", "title"),
        sheet_answer("trends_answer", _MODEL, answer),
        *alert(_OF_STUDY, "trends_answer", "trends_alert"),
        Text(
            "The share describes these data and estimates nothing. The component is largely "
            "the steady fall in mortality, so populations look alike partly for that reason.",
            "note",
        ),
        *feeds.row(feeds.chart(charts.TRENDS, "study"), rows=17, wide=True),
        Heading("The rank test of the first components, if there are several populations"),
        feeds.shown(
            "trend_ranks", "study", "trend_rank_tests", RANK_TEST, 12, "partner_sex, , ", False
        ),
        Heading("The components of the population shown"),
        feeds.shown("variance", "study", "variance_shares", shares, MOST_SERIES, _SHOWN, False),
    ]
    return Sheet("Trends", [18] * 6, contents, one_page=True)


def _partners(feeds: ChartData) -> Sheet:
    answer = with_headlines(
        "partners",
        '"Of " & {sets} & " pairs and sets of populations, cause by cause, the screen passes " & '
        '{pass the screen} & ". Fitted to " & {fitted} & ", Li-Lee beat Lee-Carter in " & '
        '{Li-Lee better, of those passed} & " of those, and in " & {Li-Lee better} & " in all. '
        'Years tested: " & {tested} & "."',
    )
    explained = text_columns("population") | {"common": Column("Common trend")}
    explained["both"] = Column("With its own")
    screen = {
        **text_columns("cause"),
        "group": Column("Partners", TEXT),
        **text_columns("screen", "case"),
        "lags": Column("Lags", "0"),
        "mape_lee_carter": Column("MAPE of logs,\nLee-Carter", "0.00%"),
        "mape_li_lee": Column("MAPE of logs,\nLi-Lee", "0.00%"),
        "rate_error_lee_carter": Column("Error in rates,\nLee-Carter", "0%"),
        "rate_error_li_lee": Column("Error in rates,\nLi-Lee", "0%"),
        **text_columns("better"),
    }
    chart = feeds.chart(
        charts.PARTNERS_BACKTEST,
        "partners",
        sex="partner_sex",
        group="shown_set",
        cause="chosen_cause",
        unless="IFERROR(LEN(shown_set) * LEN(chosen_cause), 0) = 0",
    )
    contents: list[Block] = [
        Text("Whom to forecast with", "title"),
        sheet_answer("partners_answer", "partners", _unless_alone(answer)),
        *alert(_OF_PARTNERS, "partners_answer", "partners_alert"),
        Text(partners.ASSUMPTION, "note"),
        blocks.sentence("partners_cause", _SET_SHOWN, 1),
        *feeds.row(chart, rows=17, wide=True),
        Heading("The share of that cause's variation that Li-Lee explains"),
        feeds.shown(
            "explained", "partners", "explanation_ratios", explained, 8, _PARTNERS_SHOWN, False
        ),
        named_warnings("partners", 3, "partner_warning"),
        Heading("The screen and the backtest"),
        FirstRowsPrinted(20),
        feeds.shown("screen", "partners", "partners", screen, _SETS, "partner_sex, , ", False),
    ]
    return Sheet("Partners", [18, 26, 12, 6, 5, 13, 13, 13, 13, 12], contents, one_page=True)


def _forecasts(feeds: ChartData) -> Sheet:
    rates = {"observed": "Observed", "lee_carter": "Lee-Carter", "li_lee": "Li-Lee"}
    columns = text_columns("population") | {"year": Column("Year", "0")}
    columns["age"] = Column("From age", "0")
    columns |= {name: Column(label, "0.000000") for name, label in rates.items()}
    contents: list[Block] = [
        Text("Projected rates", "title"),
        sheet_answer("forecasts_of", "partners", _unless_alone(_SET_SHOWN)),
        *alert(_OF_PARTNERS, "forecasts_of", "forecasts_alert"),
        Text(
            "The rates are on the newest classification. Past trends are assumed to go on, each "
            "cause's apart from the others'. They start after \"Last year fitted\" on Inputs, "
            "which by default leaves the latest years for the backtest.",
            "note",
        ),
        FirstRowsPrinted(42),
        feeds.shown(
            "projected", "partners", "forecasts", columns, _FORECAST_ROWS, _PARTNERS_SHOWN, False
        ),
    ]
    return Sheet("Forecasts", [22, *[16] * 5], contents, "detail", one_page=True)


def _unless_alone(words: str) -> str:
    """A formula for some words about the partners, or for why there are none."""
    alone = "The data hold one population, so it has no partners. Add the other sex, or groups."
    return f'IF(LEN(partners) = 0, "{alone}", {words})'


def _sheets() -> tuple[Sheet, ...]:
    feeds = ChartData()
    studies = _linking, _coding, _tests, _links, _trends, _partners, _forecasts
    shown = (
        blocks.start_sheet(TITLE, _STEPS, _CONTENTS),
        _causes(feeds),
        Sheet("Inputs", [18, 26, 68], inputs.INPUTS, "input", one_page=True),
        *(sheet(feeds) for sheet in studies),
        *causal.sheets(),
        warnings_sheet(
            _OF_STUDY | _OF_CODING | _OF_PARTNERS | causal.SOURCES, named_warnings("study", 6)
        ),
        Sheet("Formulas", [22, 24, 66], inputs.FORMULAS, "detail", one_page=True),
        inputs.DEATHS,
        *inputs.OPTIONAL,
    )
    return *shown, feeds.sheet(*wide_feeds(shown), *causal.feeds())


SHEETS = _sheets()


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
