"""Models side by side, and any one of them in detail."""

from dataclasses import replace

from xlmort.charts.declaration import Chart
from xlmort.models.likelihood import LINKS
from xlmort.models.registry import OFFERED_MODELS
from xlmort.sheet.input_sheets import DATA_SHEET, REFERENCE_SHEET
from xlmort.sheet.layout.book import Block, Sheet
from xlmort.sheet.layout.live import Cells, HeatMap, LiveTable, Mirror, Step
from xlmort.sheet.layout.tables import TEXT, Column
from xlmort.sheet.layout.text import Field, Heading, Text
from xlmort.sheet.samples import sample_for, sample_values
from xlmort.sheet.templates import blocks, following
from xlmort.sheet.templates.building import build
from xlmort.sheet.templates.chart_data import ChartData, residual_feed
from xlmort.sheet.templates.pasted_tables import data_and_reference, reading_options
from xlmort.sheet.templates.warning_blocks import alert, named_warnings, warnings_sheet
from xlmort.studies import fit_charts, term_charts
from xlmort.studies.comparison.backtest import DEFAULT_HORIZON
from xlmort.studies.comparison.charts import ANNUITIES, COVERAGE, ERRORS

TITLE = "Model comparison"
_STEPS = (
    "This workbook fits several models to the same cells, tests each on years that it has not "
    "seen, and shows what the choice of model does to an annuity.",
    "1.  On Inputs, choose the models, the ages and the interest rate.",
    "2.  Read Comparison, and then Warnings. Never choose on BIC alone.",
    "3.  On Model, pick one to see its parameters and fans. Residuals shows where it misses.",
    "4.  Press Clear sample, and paste your own into Data.",
)
_CONTENTS = {
    "Comparison": "The answer: the league table, and the annuity under each model.",
    "Inputs": "Input: the models, the window and the valuation.",
    "Backtest": "How each model forecast the years that it had not seen.",
    "Model": "One model's formula, parameters and fans.",
    "Residuals": "Where that model misses: by age, year and cohort, and as a heat map.",
    "Warnings": "Every warning and note, the worst first.",
    "Formulas": "The chain of formulas from the data to the answer.",
    "Data": "Input: deaths and exposures.",
    "Reference": "Input, optional: a large population, for SAINT to take its trend from.",
}
_SOURCES = {"data": "Data", "reference": "Reference", "comparison": "Models"}
_FIRST_MODELS = ("lc", "cbd", "apc", "rh", "m6", "m7", "plat", "saint")
_SIGNED = "+0.0%;-0.0%;0.0%"


_MAPPED_YEARS, _MAPPED_AGES = 180, 111
_MODEL = {"model": Column("Model", TEXT, bold=True)}
_LEAGUE = {
    **_MODEL,
    "backtest_rank": Column("Backtest\nrank", "0"),
    "bic_rank": Column("BIC\nrank", "0"),
    "bic": Column("BIC", "#,##0"),
    "parameters": Column("Free\nparameters", "0"),
    "dispersion": Column("Dispersion"),
    "life_expectancy": Column("Cohort life\nexpectancy"),
    "annuity": Column("Annuity", bold=True),
    "flags": Column("Flags", TEXT),
}
_SCORES = {
    **_MODEL,
    "origins": Column("Refits", "0"),
    "rmse": Column("Log rates:\nRMS error", "0.0%"),
    "mean_error": Column("Log rates:\nmean error", _SIGNED),
    "coverage": Column("Inside the\n95% interval", "0%"),
    "coverage_with_noise": Column("With Poisson\nnoise added", "0%"),
    "life_expectancy_rmse": Column("Expectancy:\nRMS, years"),
    "annuity_rmse": Column("Annuity:\nRMS error", "0.0%"),
    "revision_rms": Column("Revision of\nthe annuity", "0.0%"),
}
# Programs may match the flag's own wording, so only the workbook changes it.
_PLAIN_FLAGS = (
    "=IF(ISNUMBER(league_rows), league_rows, SUBSTITUTE(league_rows, "
    '"published forecast ran away", "amended, as the published method was not credible"))'
)
_RULES = ("kannisto", "gompertz", "beard", "hold")
_EXTENSIONS = _MODEL | {rule: Column(rule.title()) for rule in _RULES}
_RISK = ("lowest_model", "highest_model", "best_by_bic", "best_by_backtest", "left_out")
_risk = {column: f"INDEX(risk_rows, 2, {place})" for place, column in enumerate(_RISK, 1)}
_ANSWER = (
    '"For a " & sex & " aged " & age & ", a pension of 1 a year is worth between " & '
    'FIXED(lowest, 2) & " (" & {lowest_model} & ") and " & FIXED(highest, 2) & " (" & '
    '{highest_model} & "): the choice of model moves it by " & '
    'FIXED(100 * (highest / lowest - 1), 1) & "%. " & '
    'IF(EXACT({left_out} & "", "none"), "The", "This leaves out " & {left_out} & '
    '", as not credible. Of the other models, the") & " best by BIC is " & {best_by_bic} & '
    'IF(EXACT({best_by_backtest} & "", "none"), ".", ", and the best in the backtest is " & '
    '{best_by_backtest} & ".")'
).format(**_risk)
_annuity = 'INDEX(MORT_TABLE(comparison, "model_risk", "{}", sex), 2, 1)'
_origins = ChartData.headline("comparison", "backtest origins")
_MODEL_HELP = {
    1: "Choose from the list, or type. Leave a cell blank for fewer models.",
    2: "Options follow a semicolon:  lc; terms=2  or  rh; modulated=yes",
    3: "A model of your own:  gapc; period=1, linear; cohort=1",
}
_MODEL_LINE = (
    'IFERROR(INDEX(MORT_TABLE(fit, "summary"), 2, 2) & '
    f'IFERROR(":  " & {ChartData.headline("fit", "formula")}, "."), '
    '"Choose one of the compared models.")'
)


def _sheets() -> tuple[Sheet, ...]:
    feeds = ChartData()

    def table(name: str, source: str, columns: dict[str, Column]) -> Mirror:
        return feeds.shown(name, "comparison", source, columns, len(_FIRST_MODELS), "sex, , ")

    def charts(handle: str, *declared: Chart, rows: int = 14) -> list[Block]:
        return feeds.row(*(feeds.chart(chart, handle, sex="sex") for chart in declared), rows=rows)

    league = table("league", "league", _LEAGUE)
    in_words = LiveTable(
        blocks.feed("league_in_words", *_LEAGUE, rows=len(_FIRST_MODELS)),
        {"league_in_words": _PLAIN_FLAGS},
        headed=True,
    )
    risk = blocks.table_feed("risk", "comparison", "model_risk", _RISK, 1, "sex, , ")
    return (
        blocks.start_sheet(TITLE, _STEPS, _CONTENTS),
        Sheet(
            "Comparison",
            [16, 10, 10, 10, 11, 11, 11, 9, 42],
            [
                Text(TITLE, "title"),
                blocks.provenance("comparison", lead="A comparison of", population=True),
                blocks.answer("lowest + highest", _ANSWER),
                *alert(_SOURCES),
                Heading("League table"),
                replace(league, source="league_in_words", lines=2),
                Text(
                    "Best in the backtest first. Lower BIC is better. Dispersion is near 1 where "
                    "only chance is left unexplained. Values are on 1 January after the last year "
                    "of data; the annuity is paid annually in advance. Flags mark a forecast that "
                    "is hard to believe, and Warnings says more.",
                    "note",
                ),
                Heading("Model risk, and forecasting error"),
                *charts("comparison", ANNUITIES, ERRORS, rows=18),
                Heading("The annuity under each extension to high ages"),
                table("closing_rules", "closing", _EXTENSIONS),
                Text(
                    "Hold keeps the rate of the last fitted age. In the league table SAINT "
                    "follows its own curve to high ages, so it may match none of these.",
                    "note",
                ),
            ],
            one_page=True,
        ),
        Sheet(
            "Inputs",
            [18, 30, 64],
            [
                Text("Inputs", "title"),
                Heading("Models"),
                *(
                    Field(
                        f"model_{i}",
                        f"Model {i}",
                        model,
                        _MODEL_HELP.get(i, ""),
                        OFFERED_MODELS,
                        "@",
                        strict=False,
                    )
                    for i, model in enumerate(_FIRST_MODELS, 1)
                ),
                Cells("models", "model_1", f"model_{len(_FIRST_MODELS)}"),
                Heading("Data"),
                *following.population(),
                following.following(blocks.AGES, following.ages_within(55, 95)),
                Field("years", "Years fitted", None, "Such as 1980-2010. Blank is all.", (), "@"),
                blocks.EXCLUDED,
                Field(
                    "link",
                    "Link",
                    "log",
                    "log is Poisson. logit is binomial, which SAINT is not.",
                    LINKS,
                ),
                Heading("Values"),
                following.following(blocks.SEX, following.sex_in()),
                following.following(blocks.AGE, following.age_within(65)),
                blocks.INTEREST,
                replace(blocks.JUMP_OFF, value="fitted"),
                Heading("Backtest"),
                Field(
                    "origins",
                    "Refit to",
                    None,
                    "The last year of each refit, such as 1995-2004. Blank is the ten before the "
                    f"last. Each is scored up to {DEFAULT_HORIZON} years ahead.",
                    (),
                    "@",
                ),
                *reading_options(DATA_SHEET, REFERENCE_SHEET),
            ],
            "input",
            one_page=True,
        ),
        Sheet(
            "Backtest",
            [16, 7, *[13] * 7],
            [
                Text("Backtest", "title"),
                blocks.sentence(
                    "backtest_terms",
                    f'IF(EXACT({_origins} & "", "none"), "There is no backtest: see Warnings.", '
                    f'"Each model is refitted to the years up to " & IF(LEN({_origins}) > 4, '
                    f'"each of ", "") & {_origins} & ", and '
                    'scored on those that follow. These figures are for " & sex & "s.")',
                ),
                table("scores", "league", _SCORES),
                Text(
                    "An error is observed less forecast, so a negative mean error is mortality "
                    "forecast too high. The interval holds the model's own randomness; in a small "
                    "population it needs the noise of the deaths as well. Expectancy and annuity "
                    "are period values. A revision is what one more year of data does to the "
                    "annuity.",
                    "note",
                ),
                *charts("comparison", ERRORS, COVERAGE, rows=18),
            ],
            one_page=True,
        ),
        Sheet(
            "Model",
            [18, 30, 94],
            [
                Text("One model in detail", "title"),
                following.following(
                    Field(
                        "chosen",
                        "Model",
                        None,
                        "One of those on Inputs; at first, the best by BIC.",
                        "=models",
                    ),
                    _risk["best_by_bic"],
                ),
                blocks.sentence("model_formula", following.named(_MODEL_LINE)),
                *alert({"report": "This model"}, "model_formula", "model_alert"),
                Heading("Forecast, with 50, 80 and 95% intervals"),
                *charts("report", fit_charts.RATE_FANS, term_charts.BY_YEAR[0], rows=18),
                *charts("report", *term_charts.BY_YEAR[1:]),
                Heading("Cohort effect, and the functions of age"),
                *charts("report", *term_charts.BY_COHORT, term_charts.BY_AGE[0]),
                *charts("report", *term_charts.BY_AGE[1:]),
            ],
            one_page=True,
        ),
        Sheet(
            "Residuals",
            [6, *[0.75] * _MAPPED_AGES],
            [
                Text("Where the model misses", "title"),
                blocks.sentence(
                    "residuals_of",
                    '"Scaled deviance residuals of " & chosen & ", " & sex & "."',
                    lines=1,
                ),
                *charts("fit", *fit_charts.RESIDUALS),
                Text(
                    "Ages run across and years run down. Red is more deaths than fitted and blue "
                    "fewer, at full colour from 3. Diagonal stripes mean a missing cohort term. "
                    "White may be a cell with no weight.",
                    "note",
                ),
                HeatMap("heat", _MAPPED_YEARS, _MAPPED_AGES),
            ],
            one_page=True,
        ),
        warnings_sheet(_SOURCES | {"report": "The chosen model"}, named_warnings("comparison", 25)),
        Sheet(
            "Formulas",
            [22, 24, 66],
            [
                Text("From the data to the answer", "title"),
                *data_and_reference(),
                following.extent(),
                Step(
                    "comparison",
                    "Comparison",
                    "=MORT_COMPARE(models, data, ages, years, reference, excluded, "
                    "interest:interest, "
                    'age, origins, , jump_off, IF(link = "log", "", "link=" & link))',
                ),
                Step("lowest", "Lowest annuity", "=" + _annuity.format("lowest"), "0.0000"),
                Step("highest", "Highest annuity", "=" + _annuity.format("highest"), "0.0000"),
                Step("fit", "The chosen model", "=MORT_MODEL(comparison, chosen)"),
                Step("report", "Its report", "=MORT_FIT_REPORT(fit, 50, jump_off, age)"),
            ],
            "detail",
            one_page=True,
        ),
        DATA_SHEET,
        REFERENCE_SHEET,
        feeds.sheet(in_words, risk, residual_feed("heat", "fit", _MAPPED_YEARS, _MAPPED_AGES)),
    )


def new_workbook() -> bytes:
    """The template, with Denmark as its data and no reference."""
    return build(TITLE, _sheets(), sample_values("data", sample_for("reference")))
