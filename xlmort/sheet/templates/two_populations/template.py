"""Two populations: the gap between them, why it moved, and whether forecasts keep them together."""

from xlmort.charts.colours import INK
from xlmort.charts.declaration import Chart
from xlmort.names import counted
from xlmort.sheet.input_sheets import DATA_SHEET
from xlmort.sheet.layout.book import Block, Sheet
from xlmort.sheet.layout.live import Figures, Mirror
from xlmort.sheet.layout.native_charts import RangeChart
from xlmort.sheet.layout.tables import TEXT, Column, Table
from xlmort.sheet.layout.text import Field, Heading, Text
from xlmort.sheet.samples import sample_for, sample_values
from xlmort.sheet.templates import blocks, following
from xlmort.sheet.templates.building import build
from xlmort.sheet.templates.chart_data import ChartData, Layer
from xlmort.sheet.templates.printing import FirstRowsPrinted
from xlmort.sheet.templates.study_blocks import (
    CHI_SQUARED,
    RANK_TEST,
    fixed,
    sheet_answer,
    text_columns,
    with_headlines,
)
from xlmort.sheet.templates.two_populations.inputs import (
    FORMULAS,
    HORIZON,
    INPUTS,
    MODELS,
    SECOND_SHEET,
)
from xlmort.sheet.templates.warning_blocks import alert, named_warnings, warnings_sheet
from xlmort.studies import coherence_charts, family_charts
from xlmort.studies.cointegration.charts import GAP_DISTRIBUTION
from xlmort.studies.gap import charts

TITLE = "Two populations"
_STEPS = (
    "This workbook follows the gap in life expectancy between women and men, or any two "
    "populations, and shows what forecasting them together, or apart, does to it.",
    "1.  On Inputs, choose the ages and the years. An earlier last year gives an earlier jump-off.",
    "2.  Read Gap. The sheets after it say why.",
    "3.  Press Clear sample, and paste a large population of your own into Data.",
    "4.  To compare two populations of one sex, put either on Data and the other on Reference.",
)
_CONTENTS = {
    "Gap": "The answer: the observed gap, and each model's forecast of it.",
    "Inputs": "Input: the window, the age, and the cointegrated model's choices.",
    "Coherence": "Whether each model keeps the two populations' rates together.",
    "Cointegration": "Whether the data show a long-run relation, and what it does to the gap.",
    "Tests": "Restrictions, residuals and unit roots.",
    "Coefficients": "The cointegrated model's alpha, beta and drift, with their t-ratios.",
    "Decomposition": "Which ages moved the gap, and whether the rates really converged.",
    "Trajectory": "Whether the gap is past its peak; the graduated rates.",
    "Rates": "One model's forecast rates for both populations.",
    "Warnings": "Every warning and note, the worst first.",
    "Formulas": "The chain of formulas from the data to the answer.",
    "Data": "Input: deaths and exposures.",
    "Reference": "Input, optional: a second population.",
}
_OF_DATA = {"data": "Data", "reference": "Reference"}
_OF_JOINT = {"joint_basis": "Cointegrated", "walks": "Against walks"}
_SIDES = "low", "high"
_INDICES, _AHEAD = 4, (1, 10, 25, HORIZON)
_SIGNED, _P = "+0.00;-0.00;0.00", "0.000"


def _of(step: str, *models: str) -> dict[str, str]:
    """The handles of one step under some models, with their labels."""
    return {f"{model}_{step}": MODELS[model][0] for model in models}


def _who(side: str) -> str:
    """A formula for what a sentence calls the low or the high population."""
    return f'{side}_name & IF(by_group, "", "s")'


def _at_horizon(model: str, column: str) -> str:
    """A formula for a figure in the last year of the forecast."""
    return f'INDEX(MORT_TABLE({model}_gap, "by_year", "{column}"), {HORIZON + 1}, 1)'


def _coherence_item(model: str, item: str) -> str:
    return ChartData.headline(f"{model}_coherence", item)


def _every_model(feeds: ChartData, chart: Chart, step: str, *first: Layer) -> RangeChart:
    """One chart with a line for each model, from the result of one of its steps."""
    layers = (
        Layer(feeds.chart(chart, f"{model}_{step}"), label, colour)
        for model, (label, _, colour) in MODELS.items()
    )
    return feeds.combined(chart.title, *first, *layers)


def _gap(feeds: ChartData) -> Sheet:
    answer = with_headlines(
        "history",
        '"In " & {year} & ", " & IF(by_group, sex & " ", "") & "life expectancy at " & gap_age & '
        '" was " & FIXED({gap}, 1) & " years longer for " & ',
    )
    answer += (
        f'{_who("low")} & " than for " & {_who("high")} & ". By " & (last_year + {HORIZON}) & '
        f'" that gap is " & {fixed(_at_horizon("li_lee", "gap"), 1)} & " years under Li-Lee, which '
        f'keeps them together, and " & {fixed(_at_horizon("separate", "gap"), 1)} & " if each is '
        'forecast by itself."'
    )
    columns = [
        Column("Model", TEXT, bold=True),
        Column("Expectancy,\nlower mortality"),
        Column("Expectancy,\nhigher mortality"),
        Column("Gap", bold=True),
        Column("Largest annual\ndrift of the ratio", "0.00%"),
        Column("The forecasts are", TEXT),
    ]
    outlook = {
        f"{model}_outlook": (
            label,
            *(_at_horizon(model, column) for column in ("low", "high", "gap")),
            *(_coherence_item(model, item) for item in ("largest yearly change", "verdict")),
        )
        for model, (label, _, _) in MODELS.items()
    }
    observed = Layer(feeds.chart(charts.GAP, "history"), "Observed", INK)
    source = following.named(ChartData.headline("data", "source"))
    whose = f'IF(LEN(reference) = 0, {source}, first_name & " and " & second_name)'
    fitted = with_headlines("li_lee_fit", '", fitted at ages " & {ages} & " in " & {years} & "."')
    contents: list[Block] = [
        Text(TITLE, "title"),
        blocks.status("provenance", f'"From " & {whose} & {fitted}'),
        blocks.answer("history & li_lee_gap & separate_gap", answer),
        *alert(_OF_DATA | {"history": "The observed gap"} | _of("gap", "separate", "li_lee")),
        *feeds.row(_every_model(feeds, charts.GAP, "gap", observed), rows=19, wide=True),
        Heading(f"Period life expectancy, {HORIZON} years after the last year fitted"),
        Figures(Table("outlook", columns, len(MODELS)), outlook),
        # Dynamic Gompertz is always doubtful, as the text below says.
        *alert(_of("gap", "product_ratio", "joint"), None, "outlook_alert"),
        Text(
            "Coherence is an assumption, not a finding: a coherent model nearly always starts "
            "to close the gap at the jump-off, whatever its recent trend. Dynamic Gompertz is "
            "a benchmark, too simple for a valuation. A dash is a model that could not be "
            "fitted; Formulas shows which step failed.",
            "note",
        ),
    ]
    return Sheet("Gap", [22, 17, 17, 10, 18, 22], contents, one_page=True)


def _coherence(feeds: ChartData) -> Sheet:
    answer = with_headlines(
        "separate_coherence",
        '"The separate forecasts are " & {verdict} & ": in " & {horizon} & " the ratio of their '
        'rates at age " & {at age} & " moves by " & FIXED(100 * {largest yearly change}, 2) & '
        '"% a year."',
    )
    for model, subject in (("li_lee", "Li-Lee"), ("joint", "The cointegrated model")):
        answer += f' & IFERROR(" {subject} is " & {_coherence_item(model, "verdict")} & ".", "")'
    dynamics = {
        "series": Column("Index", TEXT, bold=True),
        "jump_off": Column("At the jump-off"),
        "drift": Column("Drift", "0.000"),
        "volatility": Column("Volatility", _P),
        "persistence": Column("Persistence", _P),
        "half_life": Column("Half-life, years", "0.0"),
    }
    contents: list[Block] = [
        Text("Do the forecasts keep together?", "title"),
        sheet_answer("coherence_answer", "separate_coherence", answer),
        # That a forecast is not coherent is this sheet's answer, and no doubt about it.
        *alert(
            _OF_DATA | _of("basis", "separate", "li_lee", "joint"),
            "coherence_answer",
            "coherence_alert",
        ),
        Text(
            "A forecast is coherent if the ratio of the two populations' rates settles at "
            "every age. The ratio is the higher rate over the lower. Cointegration ties the "
            "indices, not the rates, so it is coherent only where the last chart's drift is zero.",
            "note",
        ),
        *feeds.row(
            *(_every_model(feeds, c, "coherence") for c in coherence_charts.CHARTS), rows=18
        ),
        *feeds.row(feeds.chart(family_charts.GAP_DRIFT, "joint_fit"), wide=True),
        Heading("Li-Lee's indices: the common one, K, and each population's own, kappa"),
    ]
    for side in _SIDES:
        where = f"{side}_sex, {side}_group, "
        contents += [
            blocks.sentence(f"{side}_indices", f'"For " & {_who(side)}', 1),
            feeds.shown(f"{side}_dynamics", "li_lee_fit", "dynamics", dynamics, 2, where),
        ]
    return Sheet("Coherence", [20, *[19] * 5], contents, one_page=True)


def _joint(feeds: ChartData, table: str, rows: int, columns: dict[str, Column]) -> Mirror:
    return feeds.shown(table, "joint_fit", table, columns, rows, ruled=False)


def _cointegration(feeds: ChartData) -> Sheet:
    lives = text_columns("of", "model") | {"mean": Column("Mean")}
    lives["sd"] = Column("Standard\ndeviation")
    lives |= {point: Column(f"{point} point") for point in ("2.5%", "50%", "97.5%")}
    contents: list[Block] = [
        Text("Are the indices tied in the long run?", "title"),
        sheet_answer("reading", "joint_fit", with_headlines("joint_fit", "{reading}")),
        *alert(_OF_DATA | _OF_JOINT, "reading", "joint_alert"),
        Text(
            "A gap that a population closes is the relation's distance from its equilibrium, and "
            "not the gap in life expectancy.",
            "note",
        ),
        *feeds.row(
            feeds.chart(family_charts.RELATION, "joint_fit"), feeds.chart(GAP_DISTRIBUTION, "walks")
        ),
        Heading("Cohort life expectancy, with the relation and without"),
        feeds.shown("lives", "walks", "life_expectancy", lives, 6),
        Heading("The rank test: the rank is the first whose trace is under its critical value"),
        Text(
            "On series this short the test finds false relations more often than its level "
            "says, most of all in case QT. The scaled trace allows for that. A rank that is "
            "imposed is an assumption of the forecast.",
            "note",
        ),
        _joint(feeds, "rank_tests", 5 * _INDICES, text_columns("case") | RANK_TEST),
    ]
    return Sheet("Cointegration", [28, 20, *[13] * 5], contents, one_page=True)


def _tests(feeds: ChartData) -> Sheet:
    equilibrium = {
        "relation": Column("Relation", "0"),
        "equilibrium": Column("Equilibrium"),
        "latest": Column("Latest"),
        "gap": Column("Gap", _SIGNED),
        "half_life": Column("Half-life,\nyears", "0.0"),
    }
    unit_roots = {
        **text_columns("series", "test"),
        "level_p_value": Column("Level:\np-value", _P),
        "change_p_value": Column("Change:\np-value", _P),
        **text_columns("verdict"),
    }
    contents: list[Block] = [
        Text("The cointegrated model in detail", "title"),
        Heading("Equilibrium"),
        _joint(feeds, "equilibrium", _INDICES, equilibrium),
        Heading("Restrictions: a small p-value rejects"),
        _joint(feeds, "restriction_tests", 3 * _INDICES, text_columns("hypothesis") | CHI_SQUARED),
        Heading("Residuals: a small p-value puts the other tests in doubt"),
        _joint(feeds, "residual_tests", 6, text_columns("test") | CHI_SQUARED),
        Heading("Unit roots: the model takes each series to be I(1)"),
        _joint(feeds, "unit_roots", 3 * _INDICES, unit_roots),
    ]
    return Sheet("Tests", [56, 16, 14, 12, 18], contents, "detail", one_page=True)


def _coefficients(feeds: ChartData) -> Sheet:
    columns = text_columns("coefficient", "series", "on")
    columns["value"] = Column("Value", "0.0000")
    columns |= {"t_ratio": Column("t-ratio"), "p_value": Column("p-value", _P)}
    contents: list[Block] = [
        Text("Coefficients", "title"),
        FirstRowsPrinted(48),
        _joint(feeds, "coefficients", 96, columns),
    ]
    return Sheet("Coefficients", [16, 24, 24, 14, 12, 12], contents, "detail", one_page=True)


def _decomposition(feeds: ChartData) -> Sheet:
    answer = with_headlines(
        "history",
        '"Over " & {change over} & " the gap moved by " & FIXED(ABS({change}), 2) & " years in '
        f'favour of " & IF({{change}} < 0, {_who("high")}, {_who("low")}) & ". The change in the '
        'ratio of the rates moved it by " & '
        f'{fixed("{ratio effect}", 2)} & ", and the change in the level of both by " & '
        f'{fixed("{level effect}", 2)} & ". A positive figure is in favour of " & '
        f'{_who("low")} & "."',
    )
    columns = {
        "period": Column("Period", TEXT, bold=True),
        "gap_before": Column("Gap before"),
        "gap_after": Column("Gap after"),
        "change": Column("Change", _SIGNED, bold=True),
        "ratio_effect": Column("Ratio effect", _SIGNED),
        "level_effect": Column("Level effect", _SIGNED),
        "remainder": Column("Remainder", _SIGNED),
    }
    _, lives, disparities, bands, changes = (feeds.chart(c, "history") for c in charts.OF_GAP)
    contents: list[Block] = [
        Text("Why the gap moved", "title"),
        sheet_answer("moved", "history", answer),
        *alert(_OF_DATA | {"history": "The observed gap"}, "moved", "history_alert"),
        *feeds.row(lives, disparities, rows=14),
        *feeds.row(bands, changes, rows=18),
        Text(
            "A closing gap does not show that the rates are converging: it can close just "
            "because both fall, which is the level effect. Life disparity is the years of "
            "life that a fall in all rates buys, per unit of their log.",
            "note",
        ),
        feeds.shown("changes", "history", "change", columns, charts.MOST_PERIODS, ruled=False),
    ]
    return Sheet("Decomposition", [14, *[16] * 6], contents, one_page=True)


def _trajectory(feeds: ChartData) -> Sheet:
    answer = with_headlines(
        "zenith",
        '"If all rates fall alike from those of " & {year} & ", the gap is " & {verdict} & ". " & '
        'IF({peaks} = 0, "It has no peak, as it is not positive at any level of mortality.", '
        '"It peaks at " & FIXED(at_zenith_2, 1) & " years, where the longer life expectancy is " & '
        'FIXED(at_zenith, 1) & "; today that is " & FIXED(today, 1) & ".")',
    )
    items = {
        "today": ("Today", "life expectancy, low", "gap"),
        "at_zenith": ("At the peak", "life expectancy at the zenith", "gap at the zenith"),
    }
    columns = [Column("", TEXT, bold=True), Column("Life expectancy"), Column("Gap")]
    figures = {
        name: (label, *(ChartData.headline("zenith", item) for item in row))
        for name, (label, *row) in items.items()
    }
    contents: list[Block] = [
        Text("Is the gap past its peak?", "title"),
        sheet_answer("peak", "zenith", answer),
        *alert(_OF_DATA | {"zenith": "The trajectory"}, "peak", "zenith_alert"),
        *feeds.row(*(feeds.chart(chart, "zenith") for chart in charts.OF_ZENITH), rows=19),
        Figures(Table("summit", columns, len(items)), figures),
        named_warnings("zenith", 3, "zenith_warning"),
    ]
    return Sheet("Trajectory", [20, 20, 20, 50], contents, one_page=True)


def _rates_of(side: str) -> list[Block]:
    whose = f"{side}_sex, {side}_group"
    columns = [Column("Age", "0"), *(Column(f"{counted(h, 'year')} on", "0.00000") for h in _AHEAD)]
    rows = {
        f"{side}_q_{age}": (
            str(age),
            *(
                f"INDEX(MORT_Q(chosen_basis, {age}, last_year + {h}, {whose}), 1, 1)"
                for h in _AHEAD
            ),
        )
        for age in range(60, 101, 5)
    }
    title = f'"For " & {_who(side)} & ", counting from " & last_year'
    return [
        sheet_answer(f"{side}_title", "chosen_basis & last_year", title, lines=2),
        Figures(Table(f"{side}_rates", columns, len(rows)), rows),
    ]


def _rates() -> Sheet:
    contents: list[Block] = [
        Text("Forecast probabilities of death", "title"),
        Field(
            "chosen",
            "Model",
            "Li-Lee",
            'For every age and year, enter =MORT_TABLE(chosen_basis, "q") on a new sheet.',
            [label for label, _, _ in MODELS.values()],
        ),
        *alert(_OF_DATA | {"chosen_basis": "This model"}, None, "rates_alert"),
        *_rates_of("low"),
        *_rates_of("high"),
    ]
    return Sheet("Rates", [12, *[22] * 4], contents, one_page=True)


def _sheets() -> tuple[Sheet, ...]:
    feeds = ChartData()
    studies = _coherence, _cointegration, _tests, _coefficients, _decomposition, _trajectory
    return (
        blocks.start_sheet(TITLE, _STEPS, _CONTENTS),
        _gap(feeds),
        Sheet("Inputs", [18, 26, 68], INPUTS, "input", one_page=True),
        *(sheet(feeds) for sheet in studies),
        _rates(),
        warnings_sheet(
            {**_OF_DATA, "history": "The observed gap", "zenith": "The trajectory"}
            | _of("gap", *MODELS)
            | _of("coherence", *MODELS)
            | _OF_JOINT,
            named_warnings("li_lee_gap", 4),
            named_warnings("history", 3, "history_warning"),
            *(named_warnings(f"{model}_gap", 4, f"{model}_warning") for model in MODELS),
        ),
        Sheet("Formulas", [30, 24, 60], FORMULAS, "detail"),
        DATA_SHEET,
        SECOND_SHEET,
        feeds.sheet(),
    )


SHEETS = _sheets()


def new_workbook() -> bytes:
    """The template, with Danish women and men as its two populations."""
    return build(TITLE, SHEETS, sample_values("data", sample_for("reference")))
