"""The graduation template's sheets for C-STAD's cohorts and for the three parts of mortality."""

from xlmort.models.registry import models_of
from xlmort.sheet.layout import look
from xlmort.sheet.layout.book import Block, Sheet
from xlmort.sheet.layout.charts import Axis, Chart, Charts, Series
from xlmort.sheet.layout.live import LiveTable, Sentence, Step
from xlmort.sheet.layout.text import Field, Heading, Text
from xlmort.sheet.templates import blocks
from xlmort.sheet.templates.graduation.charts import AGES, FEEDS, HORIZON, YEARS, feed_of
from xlmort.sheet.templates.warning_blocks import alert, named_warnings

CONTENTS = {
    "Cohorts": "Life expectancy by year of birth, with unfinished cohorts completed by C-STAD.",
    "Parts": "Childhood, the young-adult hump and senescence, and what each costs in years.",
}
_COHORTS = 300
_STATUSES = {
    "seen in old age only": look.GREY,
    "observed": look.NAVY,
    "completed": look.TEAL,
    "mostly forecast": look.AMBER,
}
STEPS: list[Block] = [
    Heading("Cohorts and parts"),
    Step("one_sex", "The sex shown", "=MORT_SELECT(data, , , sex)"),
    Step("c_stad", "C-STAD", '=MORT_FIT("c-stad", one_sex, cohort_ages, , , excluded)'),
    Step("cohort_age", "Its first age", '=INDEX(MORT_TABLE(c_stad, "standard", "age"), 2, 1)'),
    Step(
        "born_expectancy",
        "The cohort's expectancy",
        '=MORT_LIFE_EXPECTANCY(c_stad, cohort_age, born + cohort_age, sex, "cohort")',
        "0.00",
    ),
    Step("parts", "Three parts", "=MORT_FIT(parts_model, one_sex, , fitted_years, , excluded)"),
]


for _column in ("cohort", "status", "life_expectancy", "modal_age"):
    feed_of(f"each_{_column}", "c_stad", "cohorts", [_column], _COHORTS)


def _by_cohort(column: str, title: str, axis: Axis) -> Chart:
    """A chart by cohort with a series for each status, to tell the observed from the forecast."""
    table = blocks.feed(f"cohort_{column}", "cohort", *_STATUSES, rows=_COHORTS)
    values = ["each_cohort_rows"]
    # In Calc, a cell that an add-in has filled matches no text until it is joined to some.
    kept = 'EXACT(each_status_rows & "", "{}")'
    values += [f"IF({kept.format(status)}, each_{column}_rows, NA())" for status in _STATUSES]
    formulas = {f"born_{column}_{j}": f"={formula}" for j, formula in enumerate(values)}
    FEEDS.append(LiveTable(table, formulas, headed=True))
    series = [Series(status, "points", c, status.capitalize()) for status, c in _STATUSES.items()]
    return Chart(title, table, Axis("Year of birth", "0"), axis, series)


_PARTS = {
    "childhood": ("Childhood", look.TEAL),
    "hump": ("Hump", look.AMBER),
    "senescence": ("Senescence", look.NAVY),
}
_parts = blocks.feed("parts", "age", "observed", *_PARTS, rows=AGES)


def _by_age(column: str) -> str:
    """A formula for a column of the parts by age, in which a rate of zero is #N/A.

    A log scale has no place for such a rate. The column of ages keeps its zero.
    """
    source = f'MORT_TABLE(parts, "parts_by_age", "{column}", , , , {AGES})'
    return f"={blocks.or_missing(source, AGES, logs=column != 'age')}"


_rates = {f"part_{column}": _by_age(column) for column in ("age", "observed", *_PARTS)}
FEEDS.append(LiveTable(_parts, _rates, headed=True))
_BY_AGE = Chart(
    "The parts in the last year",
    _parts,
    Axis("Age", "0", low=0, high=100),
    Axis("Force of mortality", log=True, low=1e-5, high=1),
    [
        Series("observed", "points", look.GREY, "Crude"),
        *(Series(part, "line", colour, label) for part, (label, colour) in _PARTS.items()),
    ],
)
_REMOVED = {
    "life_expectancy": ("With all three", look.NAVY),
    "without_childhood": ("Without childhood", look.TEAL),
    "without_hump": ("Without the hump", look.AMBER),
}
_WITHOUT = Chart(
    "Life expectancy at birth, fitted and forecast",
    feed_of("removed", "parts", "parts_removed", ["year", *_REMOVED], YEARS + HORIZON),
    Axis("Year", "0"),
    Axis("Years", "0"),
    [Series(column, "line", colour, label) for column, (label, colour) in _REMOVED.items()],
)


def _last_year(column: str) -> str:
    def table(name: str) -> str:
        return f'MORT_TABLE(parts, "parts_removed", "{name}")'

    return f"INDEX({table(column)}, last_year - INDEX({table('year')}, 2, 1) + 2, 1)"


def _cost(part: str) -> str:
    return f"FIXED({_last_year(f'without_{part}')} - {_last_year('life_expectancy')}, 2)"


_COSTS = (
    f'"In " & last_year & " a newborn " & sex & " could expect " & '
    f'FIXED({_last_year("life_expectancy")}, 1) & " years. Childhood cost " & {_cost("childhood")} '
    f'& " years, and the young-adult hump " & {_cost("hump")} & "."'
)
_COMPLETED = (
    '"A " & sex & " born in " & born & " who reached " & cohort_age & " has a life expectancy of " '
    '& FIXED(born_expectancy, 1) & " more years."'
)

SHEETS = (
    Sheet(
        "Cohorts",
        [24, *[17] * 5],
        [
            Text("Generation by generation", "title"),
            blocks.provenance("MORT_FORECAST(c_stad)", "cohort_provenance"),
            Sentence("completed", blocks.answer("born_expectancy", _COMPLETED).formula, lines=3),
            *alert({"one_sex": "Data", "c_stad": "C-STAD"}, "completed", "cohort_alert"),
            Field(
                "cohort_ages",
                "Ages for C-STAD",
                "50-98",
                "From 40 to 55, and to 95 or more.",
                (),
                "@",
            ),
            Field("born", "Year of birth", 1950.0, "For the sentence above."),
            Charts(
                [
                    _by_cohort(
                        "life_expectancy", "Life expectancy at the first age", Axis("Years")
                    ),
                    _by_cohort("modal_age", "The modal age at death", Axis("Age", "0")),
                ],
                rows=16,
            ),
            Text(
                "A cohort is completed if it is past its modal age, and otherwise mostly forecast. "
                "One that was first seen above the first age has no life expectancy here. For the "
                'figures, enter =MORT_TABLE(c_stad, "cohorts") on a new sheet.',
                "note",
            ),
            named_warnings("c_stad", 5, "cohort_warning"),
        ],
        one_page=True,
    ),
    Sheet(
        "Parts",
        [24, *[17] * 5],
        [
            Text("The three parts of mortality", "title"),
            blocks.provenance("MORT_FORECAST(parts)", "parts_provenance"),
            Sentence("costs", blocks.answer("LEN(parts)", _COSTS).formula, lines=3),
            *alert({"one_sex": "Data", "parts": "Three parts"}, "costs", "parts_alert"),
            Field(
                "parts_model",
                "Model",
                "3c-slc",
                "It needs a nation's data from age 0. The years are those on Distributions.",
                models_of("whole life"),
            ),
            Charts([_BY_AGE, _WITHOUT], rows=16),
            Text(
                "The data fix the total. Which deaths count as the hump is partly a convention, so "
                "look at both models.",
                "note",
            ),
            named_warnings("parts", 5, "parts_warning"),
        ],
        one_page=True,
    ),
)
