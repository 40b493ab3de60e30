"""The inputs of the basis-risk template, and its chain of formulas."""

from dataclasses import replace

from xlmort.data.synthetic import MIXES
from xlmort.models.books.dynamics import KINDS, REVERTING
from xlmort.models.likelihood import LINKS
from xlmort.sheet.input_sheets import DATA_SHEET, REFERENCE_SHEET
from xlmort.sheet.layout.book import Block, Sheet
from xlmort.sheet.layout.live import Cells, Step
from xlmort.sheet.layout.tables import TEXT, Column, PasteArea
from xlmort.sheet.layout.text import Field, Heading, Text
from xlmort.sheet.templates import blocks, following
from xlmort.sheet.templates.pasted_tables import (
    data_and_reference,
    pasted_table,
    read_data,
    reading_options,
)
from xlmort.sheet.templates.study_blocks import MALE_IF_ANY
from xlmort.studies.basis_risk.hedge import CASH_FLOW, VALUE

_MODELS = (
    "m7-m5",
    "cae-cohorts",
    "m7-m6",
    "m7-m7",
    "m7-saint",
    "m7-plat",
    "rellc-cohorts",
    "gravity",
)
GROUPS_SHEET = Sheet(
    "Groups",
    (14, 14, 14, 14, 16, 18),
    [
        Text("A population by social group", "title"),
        Text(
            "Optional. One row for each year, single age, sex and group. Number the groups from 1, "
            "the least deprived. Synthetic books are then drawn from these groups, in the mix on "
            "Inputs. Only the first rows are printed.",
            "note",
        ),
        Text("Empty.", "caption", "source_groups"),
        PasteArea(
            "input_groups",
            [
                *(Column(name, "0") for name in ("year", "age")),
                *(Column(name, TEXT) for name in ("sex", "group")),
                *(Column(name, "#,##0.00") for name in ("deaths", "exposure")),
            ],
        ),
    ],
    "input",
)
# The reference's last 50 years, or as many more as the book needs.
_YEARS = (
    "MAX(reference_first_year, MIN(data_first_year, reference_last_year - 49))"
    ' & "-" & reference_last_year'
)
INPUTS: list[Block] = [
    Text("Inputs", "title"),
    Heading("The hedge"),
    *following.population(),
    following.extent(),
    following.extent("reference"),
    following.following(replace(blocks.SEX, help="Each sex is studied by itself."), MALE_IF_ANY),
    Field(
        "hedge",
        "Hedge",
        VALUE,
        "value: the period value in one future year. cash flow: one cohort's payments.",
        (VALUE, CASH_FLOW),
    ),
    Field(
        "first_age",
        "First age",
        None,
        "Blank is the first age fitted for value, and 65 for cash flow.",
    ),
    Field("term", "Term", None, "Years of payments. Blank is up to the last age fitted."),
    Field("horizon", "Horizon", 10.0, "Years from the end of the data to a value hedge's date."),
    replace(blocks.INTEREST, value=0.0, help="Annual effective rate. 0 hedges life expectancy."),
    Field(
        "lives",
        "Lives at the start",
        None,
        "For cash flow. Blank is 5% of the book's annual exposure.",
        number_format="#,##0",
    ),
    Field("hedge_ratio", "Your hedge ratio", 1.0, "Units of the index, scored beside the best."),
    Heading("The models"),
    Field("model_1", "Model 1", _MODELS[0], "The charts and the studies show this one.", _MODELS),
    Field("model_2", "Model 2", _MODELS[1], "Leave it blank for one model.", _MODELS),
    Cells("models", "model_1", "model_2"),
    Field(
        "spread",
        "Spread",
        REVERTING,
        "Reverting to a mean bounds the gap, and so flatters the hedge. Try a random walk.",
        KINDS,
    ),
    Field("link", "Link", "logit", "logit is binomial, and log is Poisson.", LINKS),
    Cells("options", "spread", "link", labelled=True),
    following.following(blocks.AGES, following.ages_within(60, 89)),
    following.following(blocks.text_field("years", "Years fitted", "Blank is all."), _YEARS),
    blocks.EXCLUDED,
    Field("paths", "Simulations", 4000.0, "The book is refitted once for each 20.", (), "#,##0"),
    Field("seed", "Seed", 1.0, "The same seed gives the same figures."),
    Heading("Synthetic books"),
    Field(
        "sizes",
        "Sizes charted",
        "5000, 15000, 30000, 60000, 100000",
        "Lives a year, with commas between.",
        (),
        "@",
    ),
    Field(
        "synthetic_lives",
        "Lives a year",
        None,
        "Enter a number to study a simulated book in place of the one on Data. It is drawn from "
        "Groups, or from Reference if Groups is empty. Do not clear Data.",
        number_format="#,##0",
    ),
    Field("synthetic_years", "Its years", None, "Such as 1995-2012. Blank is all.", (), "@"),
    Field(
        "mix",
        "Mix of groups",
        next(iter(MIXES)),
        "Used with Groups. Choose, or type a share for each group: 40, 30, 20, 10, 0.",
        tuple(MIXES),
        "@",
        strict=False,
    ),
    *reading_options(DATA_SHEET, REFERENCE_SHEET, GROUPS_SHEET),
]
_SIMULATED = "MORT_SYNTHETIC_BOOK({}, synthetic_lives, {}, ages, synthetic_years, sex, seed:seed)"
_BY_SIZE = "MORT_HEDGE_GRID(study, sizes, , model_1, 1000{})"
FORMULAS: list[Block] = [
    Text("From the data to the answer", "title"),
    *data_and_reference(),
    pasted_table(GROUPS_SHEET),
    Step(
        "groups",
        "Groups",
        f'=IF(groups_filled, MORT_OWN_DATA({read_data(GROUPS_SHEET)}, pasted_reference), "")',
    ),
    Step(
        "index_population",
        "Behind the index",
        "=IF(LEN(groups) * LEN(reference) = 0, reference, MORT_OWN_DATA(reference, groups))",
    ),
    Step(
        "book",
        "The book",
        "=IF(LEN(synthetic_lives) = 0, data, IF(LEN(groups) = 0, "
        f"{_SIMULATED.format('reference', '')}, {_SIMULATED.format('groups', 'mix')}))",
    ),
    Step(
        "study",
        "Hedge study",
        "=MORT_HEDGE_EFFECTIVENESS(book, index_population, ages, years, excluded, sex, "
        "interest:interest, hedge, first_age:first_age, term:term, horizon, models, paths, "
        "seed:seed, lives:lives, hedge_ratio:hedge_ratio, , , options)",
    ),
    Step(
        "size_study",
        "By size",
        f"=IF(LEN(groups) = 0, {_BY_SIZE.format('')}, {_BY_SIZE.format(', groups, mix')})",
    ),
    Step(
        "history_study",
        "By history",
        '=IF(LEN(histories) = 0, "", MORT_HEDGE_GRID(study, , histories, model_1))',
    ),
    Step(
        "backtests",
        "Backtests",
        '=IF(LEN(windows) = 0, "", MORT_HEDGE_BACKTEST(study, windows, , , model_1))',
    ),
]
