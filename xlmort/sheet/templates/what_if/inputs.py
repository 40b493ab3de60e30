"""The what-if template's input sheets, and its chain of formulas."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from xlmort.actuarial.payments import TIMINGS
from xlmort.data.samples import what_if
from xlmort.sheet.changes import to_grid
from xlmort.sheet.input_sheets import MEMBERS_SHEET
from xlmort.sheet.layout.book import Block, Sheet
from xlmort.sheet.layout.live import Step
from xlmort.sheet.layout.page import Page
from xlmort.sheet.layout.tables import TEXT, Column, PasteArea
from xlmort.sheet.layout.text import Field, Heading, Text
from xlmort.sheet.port import Grid
from xlmort.sheet.samples import sample_lists
from xlmort.sheet.templates import blocks
from xlmort.sheet.templates.chart_data import ChartData
from xlmort.sheet.templates.first_cause import Advice
from xlmort.sheet.templates.following import following
from xlmort.sheet.templates.pasted_tables import pasted_table, reading_options
from xlmort.strata import SEXES
from xlmort.studies.scenarios.actions import ACTIONS

_ROWS_WITH_LISTS = 200


@dataclass(frozen=True)
class _TypedArea(PasteArea):
    """A paste area for typed words, which are aligned left. Some columns have drop-down lists."""

    choices: Mapping[str, Sequence[str]] = field(default_factory=dict)

    def draw(self, page: Page) -> None:
        top, canvas, sheet = page.row, page.canvas, page.worksheet
        super().draw(page)
        for j, column in enumerate(self.columns):
            if column.number_format == TEXT:
                style = canvas.format("pasted", align="left", indent=1)
                sheet.set_column(j, j, page.widths[j], style)
                page.put(top, j, column.heading, canvas.format("header", align="left", indent=1))
            if listed := self.choices.get(column.heading):
                rule = {"validate": "list", "source": list(listed)}
                sheet.data_validation(top + 1, j, top + _ROWS_WITH_LISTS, j, rule)


def _sheet(
    name: str, title: str, notes: Sequence[str], columns: Mapping[str, tuple[str, int]], spare: int
) -> Sheet:
    """An input sheet. ``columns`` gives each heading's format and width."""
    listed = [Column(heading, style) for heading, (style, _) in columns.items()]
    choices = {"action": ACTIONS, "sex": SEXES} if name == "Scenarios" else {}
    contents: list[Block] = [
        Text(title, "title"),
        *(Text(note, "note") for note in notes),
        Text("", "caption", f"source_{name.lower()}"),
        _TypedArea(f"input_{name.lower()}", listed, spare, choices),
    ]
    widths = [width for _, width in columns.values()]
    return Sheet(name, widths, contents, "input", landscape=bool(choices))


SCENARIOS_SHEET = _sheet(
    "Scenarios",
    "Scenarios, a row for each action",
    [
        "Rows with the same name make one scenario. To reduce, eliminate or increase a cause, name "
        "it, or list several. To move people or set an annual move, write 'smoking: current to "
        "former'; to set a share, 'smoking: current'.",
        "The rest may be blank. An action starts in the model's first year, and takes phase_in "
        "years to reach its size. A change to a cause or an annual move lasts for ever, or to the "
        "year in until. People are moved, or a share set, once; or with until, in every year.",
    ],
    {
        "scenario": (TEXT, 34),
        "action": (TEXT, 17),
        "target": (TEXT, 32),
        "size": ("0.0%", 9),
        "start": ("0", 8),
        "phase_in": ("0", 10),
        "until": ("0", 8),
        "ages": ("@", 8),
        "sex": (TEXT, 9),
    },
    0,
)
_AXES = {"year": ("0", 8), "age": ("@", 8), "sex": (TEXT, 10)}
_DATA_SHEETS = {
    "deaths": _sheet(
        "Causes",
        "Deaths or rates by cause",
        [
            "A row for each year, age and sex, and a column for each cause, under its name; add as "
            "many as you need. The causes must cover every death once. A column headed 'all "
            "causes' is checked against their sum. Only the first rows are printed.",
            "With no history, leave year and exposure empty, give forces of mortality in place of "
            "deaths, and fill in First year on Inputs. Projected rates may keep their years.",
        ],
        _AXES
        | {"age": ("General", 8), "exposure": ("#,##0", 11)}
        | dict.fromkeys(what_if.table("what-if deaths").columns[4:], ("General", 19)),
        60,
    ),
    "prevalence": _sheet(
        "Prevalence",
        "The share of each risk group",
        [
            "A column for each risk factor, and a row for each combination of levels. Shares must "
            "sum to 1 in each year, age and sex, any of which may be left empty. If you know each "
            "factor only by itself, head two columns factor and level: the factors are then taken "
            "to be independent. Only the first rows are printed."
        ],
        _AXES | {"smoking": (TEXT, 20), "weight": (TEXT, 20), "share": ("0.00%", 14)},
        10,
    ),
    "risks": _sheet(
        "Risks",
        "Relative risks",
        [
            "These are yours to supply, and the results are causal only if they are. Whatever is "
            "not listed is 1. Age and sex may be empty. Factors multiply, so unadjusted risks of a "
            "factor and of its mediator, such as weight and blood pressure, count one harm twice. "
            "MORT_RELATIVE_RISKS makes this table from risks published by dose."
        ],
        dict.fromkeys(("factor", "level", "cause"), (TEXT, 17))
        | {"age": ("@", 9), "sex": (TEXT, 10), "relative_risk": ("0.000", 14)},
        60,
    ),
    "moves": _sheet(
        "Moves",
        "Annual moves between levels",
        [
            "Optional. The annual probability of each move, or the word estimate, which needs a "
            "history of deaths and prevalence. Model shows the estimates. Everybody else stays. "
            "A blank sex is both."
        ],
        dict.fromkeys(("factor", "from", "to"), (TEXT, 20))
        | {"probability": ("0.00%", 14), "sex": (TEXT, 10)},
        0,
    ),
}
DATA_SHEETS = (*_DATA_SHEETS.values(), MEMBERS_SHEET)
_CAPTIONS = {
    "actions": "Examples to overwrite.",
    "risks": "Sample data to overwrite: simulated, from no study, and no evidence about any risk.",
}

_MODEL_AGES, _MODEL_YEARS, _MODEL_SEXES = (
    ChartData.headline("model", item) for item in ("ages", "years", "sexes")
)
_AGE = f'MAX(65, VALUE(LEFT({_MODEL_AGES}, FIND("-", {_MODEL_AGES}) - 1)))'
# A fitted model starts in the last year of data, and given rates in the year that was typed.
_YEAR = f"VALUE(LEFT({_MODEL_YEARS}, 4)) + IF(LEN(first_year) = 0, 1, 0)"
_SEX = f'IF(EXACT(IFERROR({_MODEL_SEXES}, "") & "", "female"), "female", "male")'
_ADVICE = {
    "model": "Check that Causes, Prevalence, Risks and Moves use the same causes and factors.",
    "study": "Check the Scenarios sheet, and the life on the Inputs sheet.",
}

FIELDS: list[Block] = [
    Heading("What is shown"),
    Field("shown", "Scenario", None, "For the answer and the charts. Blank is the first."),
    Field("group", "Risk group", None, "Such as smoking: current. Blank is the most changed."),
    Heading("The life and the members"),
    blocks.text_field("population", "Population", "Your name for the data, for the results."),
    following(blocks.SEX, _SEX),
    following(replace(blocks.AGE, help="A whole age, on 1 January of the year."), _AGE),
    following(blocks.YEAR, _YEAR),
    Field("last_age", "Last age", None, "Deaths are counted to its end. Blank is the data's last."),
    blocks.INTEREST,
    blocks.CURRENCY,
    Field("timing", "Payments", "due", "due is in advance, and immediate is in arrears.", TIMINGS),
    Field("frequency", "Payments a year", 12.0, "12 is monthly.", (1.0, 2.0, 4.0, 12.0)),
    Heading("Model"),
    replace(
        blocks.AGES, value=None, help="Such as 40-89. Blank is all. Older ages are extrapolated."
    ),
    replace(blocks.EXCLUDED, value=None, help="Years with no weight in the fit, such as 2020-21."),
    Field("smoothing", "Smoothing", None, "Each cause's trend is smoothed over this many ages."),
    Field(
        "slope_cap",
        "Highest trend",
        None,
        "The slope_cap. 0% lets no cause rise. Blank is none.",
        (),
        "0.0%",
    ),
    Field("first_year", "First year", None, "Only for rates: the year that the prevalence is for."),
    *reading_options(MEMBERS_SHEET),
]

STEPS: list[Block] = [
    Advice(_ADVICE),
    *map(pasted_table, (SCENARIOS_SHEET, *DATA_SHEETS)),
    Step(
        "model",
        "Model",
        "=MORT_RISK_MODEL(causes_table, prevalence_table, risks_table, moves_table, ages, , "
        'excluded, first_year:first_year, , , smoothing:smoothing, slope_cap:slope_cap, "yes")',
    ),
    Step(
        "members",
        "Members",
        '=IF(members_filled, MORT_MEMBERS(members_table, members_options), "")',
    ),
    Step(
        "study",
        "Every scenario",
        "=MORT_WHAT_IF(model, scenarios_table, age, valuation_year:valuation_year, sex, "
        "interest:interest, timing, frequency, members, shown, last_age:last_age)",
    ),
    Step(
        "basis",
        "Basis of the one shown",
        '=MORT_SCENARIO(model, scenarios_table, INDEX(MORT_TABLE(study, "summary"), 4, 2))',
    ),
    Text(
        "That is a Basis like any other: give it to MORT_VALUE, MORT_ANNUITY or MORT_LIFE_TABLE. "
        'MORT_TABLE(basis, "q") spills it by age and year, and "effects" its change from the '
        "reference.",
        "note",
    ),
]


def samples() -> dict[str, Grid]:
    """The sample values of the input sheets' named ranges."""
    values = {name: grid for name, grid in sample_lists(2013).items() if "members" in name}
    for part, sheet in (_DATA_SHEETS | {"actions": SCENARIOS_SHEET}).items():
        area, name = sheet.blocks[-1], sheet.name.lower()
        assert isinstance(area, PasteArea)
        frame = what_if.table(f"what-if {part}").reindex(columns=[c.heading for c in area.columns])
        values[area.name] = to_grid(frame.to_numpy(dtype=object).tolist())
        caption = _CAPTIONS.get(part, "Sample data to overwrite: a simulated population.")
        values[f"source_{name}"] = [[caption]]
    return values
