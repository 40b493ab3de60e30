"""Two populations: the gap between them, why it moved, and whether forecasts keep them together."""

from dataclasses import replace

from xlmort.models.cointegrated.margins import BASES
from xlmort.names import counted
from xlmort.sheet.input_sheets import DATA_SHEET, paste_sheet
from xlmort.sheet.layout.book import Block, Sheet
from xlmort.sheet.layout.charts import Charts
from xlmort.sheet.layout.live import Cells, Figures, Step
from xlmort.sheet.layout.tables import Column, Table
from xlmort.sheet.layout.text import Field, Heading, Text
from xlmort.sheet.samples import sample_for, sample_values
from xlmort.sheet.templates import blocks
from xlmort.sheet.templates.blocks import text_field
from xlmort.sheet.templates.building import build
from xlmort.sheet.templates.chart_data import item
from xlmort.sheet.templates.pasted_tables import data_and_reference, reading_options
from xlmort.sheet.templates.two_populations import charts
from xlmort.sheet.templates.two_populations.charts import HORIZON, MODELS, at_horizon, verdict
from xlmort.sheet.templates.warning_blocks import alert, named_warnings, warnings_sheet
from xlmort.timeseries.vecm.cases import CASES
from xlmort.timeseries.vecm.rank import SIGNIFICANCES

TITLE = "Two populations"
_STEPS = (
    "This workbook follows the gap in life expectancy between women and men, or any two "
    "populations, and shows what forecasting them together, or apart, does to it.",
    "1.  On Inputs, choose the ages and the years. An earlier last year gives an earlier jump-off.",
    "2.  Read Gap. The sheets after it say why.",
    "3.  Press Clear sample, and paste a large population of your own into Data.",
    "4.  To compare two populations of one sex, put the shorter-lived one on Reference.",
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
_SECOND = paste_sheet(
    "Reference",
    "A second population",
    "Optional, and laid out as Data. While this sheet is empty, the sexes of Data are compared. "
    "Otherwise Data is compared with it, for the sex chosen on Inputs.",
)
_OF_DATA = {"data": "Data", "reference": "Reference"}
_OF_JOINT = {"joint_basis": "Cointegrated", "walks": "Against walks"}

# As a range, so that Calc can tell the age 0 from a blank.
_AGE = "gap_age:gap_age"
_ANSWER = (
    f'"In " & {item("history", 6)} & ", life expectancy at " & gap_age & " was " & '
    f'FIXED({item("history", 9)}, 1) & " years longer for " & low_name & " than for " & '
    f'high_name & ". By " & (last_year + {HORIZON}) & " that gap is " & '
    f'FIXED({at_horizon("li_lee", "gap")}, 1) & " under Li-Lee, which keeps them together, and " '
    f'& FIXED({at_horizon("separate", "gap")}, 1) & " if each is forecast by itself."'
)
_COHERENCE = (
    f'"The separate forecasts are " & {verdict("separate")} & ": in " & (last_year + {HORIZON}) & '
    f'" the ratio of their rates at age " & {item("separate_coherence", 9)} & " moves by " & '
    f'FIXED(100 * {item("separate_coherence", 8)}, 2) & "% a year. Li-Lee is " & '
    f'{verdict("li_lee")} & ", and the cointegrated model is " & {verdict("joint")} & "."'
)
_DECOMPOSITION = (
    f'"Over " & {item("history", 10)} & " the gap moved by " & FIXED({item("history", 11)}, 2) & '
    f'" years: " & FIXED({item("history", 12)}, 2) & " as the ratio of the rates changed, and " & '
    f'FIXED({item("history", 13)}, 2) & " just as the level of both did."'
)
_TOO_MANY = 'IF(ISERROR(INDEX(changes_rows, 1, 1)), "List 2 to 13 years as Periods on Inputs.", "")'
_TRAJECTORY = (
    f'"If all rates fall alike from those of " & {item("zenith", 6)} & ", the gap is " & '
    f'{item("zenith", 8)} & ". It peaks at " & FIXED(at_zenith_2, 1) & " years, where the longer '
    'life expectancy is " & FIXED(at_zenith, 1) & "; today that is " & FIXED(today, 1) & "."'
)
# Two groups add a line to the summary.
_READING = f"IF(LEN(reference) = 0, {item('joint_fit', 10)}, {item('joint_fit', 11)})"


def _of(step: str, *models: str) -> dict[str, str]:
    """The handles of one step under some models, with their labels."""
    return {f"{model}_{step}": MODELS[model][0] for model in models}


def _lead(name: str, words: str) -> Block:
    return replace(blocks.sentence(name, words), style="lead")


def _steps(model: str) -> list[Step]:
    label, name, _ = MODELS[model]
    options = ", joint_options" if model == "joint" else ""
    return [
        Step(f"{model}_fit", label, f'=MORT_FIT("{name}", pair, ages, years, , excluded{options})'),
        Step(f"{model}_basis", "its forecast", f"=MORT_FORECAST({model}_fit, {HORIZON}, jump_off)"),
        Step(f"{model}_coherence", "its coherence", f"=MORT_COHERENCE({model}_fit)"),
        Step(f"{model}_gap", "its gap", f"=MORT_SEX_GAP({model}_basis, {_AGE}, ahead, , , pair)"),
    ]


_STACKED = (
    'MORT_STACK(IF({1,0}, {"Data";"Reference"}, '
    "IF({1;0}, MORT_SELECT(data, , , sex), MORT_SELECT(reference, , , sex))))"
)
_CHOSEN = "".join(
    f'IF(chosen = "{label}", {model}_basis, ' for model, (label, _, _) in MODELS.items()
)
_CHOSEN += "NA()" + ")" * len(MODELS)
_AHEAD = (1, 10, 25, HORIZON)


def _rates(side: str) -> Figures:
    whose = f'IF(LEN(reference) = 0, {side}_name, sex), IF(LEN(reference) = 0, "", {side}_name)'
    columns = [Column("Age", "0"), *(Column(f"{counted(h, 'year')} on", "0.00000") for h in _AHEAD)]
    rows = {
        f"{side}_q_{age}": (
            str(age),
            *(f"MORT_Q(chosen_basis, {age}, last_year + {h}, {whose})" for h in _AHEAD),
        )
        for age in range(60, 101, 5)
    }
    return Figures(Table(f"{side}_rates", columns, len(rows)), rows)


SHEETS = (
    blocks.start_sheet(TITLE, _STEPS, _CONTENTS),
    Sheet(
        "Gap",
        [22, 17, 17, 10, 18, 22],
        [
            Text(TITLE, "title"),
            blocks.provenance("li_lee_gap"),
            blocks.answer("history & li_lee_gap & separate_gap", _ANSWER),
            *alert(_OF_DATA | {"history": "The observed gap"} | _of("gap", "separate", "li_lee")),
            Charts([charts.GAPS], rows=19, wide=True),
            Heading(f"Period life expectancy, {HORIZON} years after the last year fitted"),
            charts.OUTLOOK,
            # Dynamic Gompertz is always doubtful, as the text below says.
            *alert(_of("gap", "product_ratio", "joint"), None, "outlook_alert"),
            Text(
                "Coherence is an assumption, not a finding: a coherent model nearly always starts "
                "to close the gap at the jump-off, whatever its recent trend. Dynamic Gompertz is "
                "a benchmark, too simple for a valuation. A dash is a model that could not be "
                "fitted; Formulas says why.",
                "note",
            ),
        ],
        one_page=True,
    ),
    Sheet(
        "Inputs",
        [18, 26, 68],
        [
            Text("Inputs", "title"),
            Heading("Data"),
            replace(blocks.AGES, value="50-98"),
            text_field("years", "Years fitted", "Such as 1974-2000. Blank is all."),
            blocks.EXCLUDED,
            replace(blocks.SEX, help="The sex compared, if Reference holds a second population."),
            Heading("The gap"),
            Field(
                "gap_age", "Age", 60.0, "The whole age, among those fitted, that it is taken at."
            ),
            Field(
                "jump_off",
                "Jump-off",
                "observed",
                "observed starts every forecast from the last year's own rates; fitted is smooth.",
                ("observed", "fitted"),
            ),
            text_field("periods", "Periods", "Up to 13 years that bound them. Blank is decades."),
            text_field(
                "bands",
                "Age bands",
                f"The first ages of up to {charts.BANDS}.",
                "60,65,70,75,80,90",
            ),
            Heading("The cointegrated model"),
            Field("base", "Base", "lc", "The model of each population.", tuple(BASES)),
            Field(
                "relations",
                "Rank",
                1.0,
                "How many relations. auto lets the test choose.",
                ("auto", 0, 1),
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
            text_field("exogenous", "Exogenous", "Series that do not react to it, such as  female"),
            text_field(
                "opposite", "Opposite", "Two series with opposite weights. Not for the base lc."
            ),
            Cells("joint_options", "base", "opposite", labelled=True),
            Field("paths", "Paths", 2000.0, "How many futures are simulated.", (), "#,##0"),
            Field("seed", "Seed", 1.0, "The same seed gives the same futures."),
            *reading_options(DATA_SHEET, _SECOND),
        ],
        "input",
        one_page=True,
    ),
    Sheet(
        "Coherence",
        [20, *[19] * 5],
        [
            Text("Do the forecasts keep together?", "title"),
            _lead("coherence_answer", _COHERENCE),
            # That a forecast is not coherent is this sheet's answer, and no doubt about it.
            *alert(
                _OF_DATA | _of("basis", "separate", "li_lee", "joint"),
                "coherence_answer",
                "coherence_alert",
            ),
            Text(
                "A forecast is coherent if the ratio of the two populations' rates settles at "
                "every age. The ratio is the higher rate over the lower. Cointegration ties the "
                "indices, not the rates, so it is coherent only where the drift below is zero.",
                "note",
            ),
            Charts([charts.MEAN_RATIOS, charts.RATIOS_BY_AGE], rows=18),
            Charts([charts.GAP_DRIFT]),
            Heading("Li-Lee's indices, for the longer-lived population and then the other"),
            charts.DYNAMICS,
        ],
        one_page=True,
    ),
    Sheet(
        "Cointegration",
        [20, 20, *[14] * 5],
        [
            Text("Are the indices tied in the long run?", "title"),
            replace(blocks.answer("joint_fit", _READING), name="reading", lines=2),
            *alert(_OF_DATA | _OF_JOINT, "reading", "joint_alert"),
            Charts([charts.RELATION, charts.SPREAD]),
            Heading("Cohort life expectancy, with the relation and without"),
            charts.LIVES,
            Heading("The rank test: the rank is the first whose trace is under its critical value"),
            Text(
                "On series this short the test finds false relations more often than its level "
                "says, most of all in case QT. The scaled trace allows for that. A rank that is "
                "imposed is an assumption of the forecast.",
                "note",
            ),
            charts.RANKS,
        ],
        one_page=True,
    ),
    Sheet(
        "Tests",
        [40, 16, 14, 12, 18, 10],
        [
            Text("The cointegrated model in detail", "title"),
            Heading("Equilibrium"),
            charts.EQUILIBRIUM,
            Heading("Restrictions: a small p-value rejects"),
            charts.RESTRICTIONS,
            Heading("Residuals: a small p-value puts the other tests in doubt"),
            charts.RESIDUALS,
            Heading("Unit roots: the model takes each series to be I(1)"),
            charts.UNIT_ROOTS,
        ],
        "detail",
        one_page=True,
    ),
    Sheet("Coefficients", [16] * 6, [Text("Coefficients", "title"), charts.COEFFICIENTS], "detail"),
    Sheet(
        "Decomposition",
        [14, *[16] * 6],
        [
            Text("Why the gap moved", "title"),
            replace(blocks.answer("history", _DECOMPOSITION), name="moved", lines=2),
            *alert(_OF_DATA | {"history": "The observed gap"}, "moved", "history_alert"),
            Charts([charts.EXPECTANCIES, charts.DISPARITIES]),
            Charts([charts.BY_BAND], wide=True),
            Text(
                "A closing gap does not show that the rates are converging: it can close just "
                "because both fall, which is the level effect. Life disparity is the years of "
                "life that a fall in all rates buys, per unit of their log.",
                "note",
            ),
            blocks.sentence("too_many", _TOO_MANY, lines=1),
            charts.CHANGES,
        ],
        one_page=True,
    ),
    Sheet(
        "Trajectory",
        [20, 20, 20, 50],
        [
            Text("Is the gap past its peak?", "title"),
            replace(blocks.answer("zenith", _TRAJECTORY), name="peak", lines=2),
            *alert(_OF_DATA | {"zenith": "The trajectory"}, "peak", "zenith_alert"),
            Charts([charts.TRAJECTORY, charts.GRADUATED], rows=19),
            charts.ZENITH,
            named_warnings("zenith", 3, "zenith_warning"),
        ],
        one_page=True,
    ),
    Sheet(
        "Rates",
        [12, *[22] * 4],
        [
            Text("Forecast probabilities of death", "title"),
            Field(
                "chosen",
                "Model",
                "Li-Lee",
                'For every age and year, enter =MORT_TABLE(chosen_basis, "q") on a new sheet.',
                [label for label, _, _ in MODELS.values()],
            ),
            *alert(_OF_DATA | {"chosen_basis": "This model"}, None, "rates_alert"),
            *(
                block
                for side in ("low", "high")
                for block in (
                    _lead(f"{side}_title", f'"For " & {side}_name & ", from " & last_year'),
                    _rates(side),
                )
            ),
        ],
        one_page=True,
    ),
    warnings_sheet(
        {**_OF_DATA, "history": "The observed gap", "zenith": "The trajectory"}
        | _of("gap", *MODELS)
        | _of("coherence", *MODELS)
        | _OF_JOINT,
        named_warnings("li_lee_gap", 4),
        named_warnings("history", 3, "history_warning"),
        *(named_warnings(f"{model}_gap", 4, f"{model}_warning") for model in MODELS),
    ),
    Sheet(
        "Formulas",
        [22, 24, 66],
        [
            Text("From the data to the answer", "title"),
            *data_and_reference(),
            Step("pair", "The two populations", f"=IF(LEN(reference) = 0, data, {_STACKED})"),
            Step("history", "The observed gap", f"=MORT_SEX_GAP(pair, {_AGE}, , periods, bands)"),
            Step("low_name", "Lower mortality", f"={item('history', 2)}"),
            Step("high_name", "Higher mortality", f"={item('history', 3)}"),
            Step("zenith", "The trajectory", f"=MORT_GAP_ZENITH(pair, {_AGE})"),
            *(step for model in MODELS for step in _steps(model)),
            Step(
                "ahead", "The years forecast", f'=(last_year + 1) & "-" & (last_year + {HORIZON})'
            ),
            Step("last_year", "The last year fitted", f"={item('separate_coherence', 5)}"),
            Step(
                "walks",
                "Against walks",
                f"=MORT_AGAINST_WALKS(joint_fit, {_AGE}, paths, seed, jump_off)",
            ),
            Step("chosen_basis", "The model on Rates", f"={_CHOSEN}"),
        ],
        "detail",
    ),
    DATA_SHEET,
    _SECOND,
    charts.FEEDS.sheet(),
)


def new_workbook() -> bytes:
    """The template, with Danish women and men as its two populations."""
    return build(TITLE, SHEETS, sample_values("data", sample_for("reference")))
