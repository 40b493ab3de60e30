"""The Settings sheet, which shows only the settings that apply.

A section that the template does not start with is folded away. Within a section, a setting fades
as soon as the choice of base table or of improvements leaves it without effect. That is done by
conditional formats, so it needs neither an update nor the add-in.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from xlmort.sheet.annual_update.blocks import NewPage
from xlmort.sheet.annual_update.scheme_sample import CONFIRMED, SCHEME
from xlmort.sheet.layout.book import Block, Sheet
from xlmort.sheet.layout.page import Page
from xlmort.sheet.layout.text import Field, Heading, Text
from xlmort.studies.annual_update.settings import ALL_SETTINGS, LATER_SECTIONS, SECTIONS, Setting

_FORMATS = {"paths": "#,##0"}
_FORMATS |= dict.fromkeys(("valuation_date", "extract_date"), "yyyy-mm-dd")
_FORMATS |= dict.fromkeys(("male_percentage", "female_percentage", "married"), "0.0%")
_FORMATS |= dict.fromkeys(
    ("interest", "long_term_rate", "dead_revaluation", "inflation", "cost_of_capital"), "0.00%"
)
_FORMATS |= dict.fromkeys(
    ("population", "exclude_years", "options", "scheme_name", "currency", "study_period"), "@"
)
_FORMATS |= {"shock_years": "@", "excess_decay": "0%", "excess_kept": "0%"}
_SECTIONS = {name: list(settings) for name, settings in (SECTIONS | LATER_SECTIONS).items()}
_FOR_A_SCHEME = ("Scheme", "Valuation", "Basis", "Experience", "Benefits")
_YOUR_DATA = "Your population"
_LAST = ("Forecast and capital", "Risk margin")

# These formulas follow the update's own rules for a choice that is left at auto.
_NO_TABLE = "COUNT(input_standard)=0"
_MODEL_BASE = f'OR(setting_base="model",AND(setting_base="auto",{_NO_TABLE}))'
_CALIBRATED = (
    f'OR(setting_base="calibrated",AND(setting_base="auto",NOT({_NO_TABLE}),'
    "COUNT(input_records)>0))"
)
_SCALE = 'OR(setting_improvements="scale",AND(setting_improvements="auto",COUNT(input_scale)>0))'
_PROJECTED = 'OR(setting_improvements="apci",setting_improvements="rpec")'
_MODEL_TREND = (
    'OR(setting_improvements="model",AND(setting_improvements="auto",COUNT(input_scale)=0))'
)
_FITS_MODEL = f"OR({_MODEL_BASE},{_MODEL_TREND})"
_PLAIN = 'OR(setting_spread="plain",setting_jump_off<>"filtered")'
_APPLIES = {
    "first_age last_age first_year last_year": f"OR({_FITS_MODEL},{_PROJECTED})",
    "model jump_off trend_gain frailty options population_kind spread shock_years": _FITS_MODEL,
    "spread_gain persistence": f"AND({_FITS_MODEL},{_PLAIN})",
    "reference_kind": f'AND({_FITS_MODEL},setting_population_kind="country")',
    "excess_decay excess_kept": f'AND({_FITS_MODEL},setting_shock_years<>"none")',
    "trials": f"AND({_MODEL_BASE},{_MODEL_TREND})",
    "table_year": f"NOT({_MODEL_BASE})",
    "male_percentage female_percentage": f"NOT(OR({_MODEL_BASE},{_CALIBRATED}))",
    "convergence": f"AND(ISNUMBER(setting_long_term_rate),NOT({_PROJECTED}))",
    "projection_options": _PROJECTED,
    "scale_options": _SCALE,
    "factors spouse_factors calibration_options": _CALIBRATED,
    "weights": f'AND({_CALIBRATED},OR(setting_factors="none",setting_factors=""))',
}
_CONDITIONS = {name: formula for names, formula in _APPLIES.items() for name in names.split()}


@dataclass(frozen=True)
class _Section:
    """A heading and its settings, which may be folded away under it."""

    title: str
    settings: Sequence[Setting]
    folded: str | None = None

    def draw(self, page: Page) -> None:
        """Draw the heading and each setting, with the format that fades it."""
        Heading(self.title).draw(page)
        if self.folded:
            text = f"These apply {self.folded}. To see them, click the + in the left margin."
            Text(text, "note").draw(page)
            page.worksheet.outline_settings(True, False)
            above = page.row - 1
            page.worksheet.set_row(above, page.heights[above], None, {"collapsed": True})
        for setting in self.settings:
            row, number_format = page.row, _FORMATS.get(setting.name, "General")
            name, label, choices = f"setting_{setting.name}", setting.label, setting.choices
            Field(name, label, setting.default, setting.help, choices, number_format).draw(page)
            if self.folded:
                page.worksheet.set_row(row, page.heights[row], None, {"level": 1, "hidden": True})
            if condition := _CONDITIONS.get(setting.name):
                faded = {"font_color": "#C9CED4", "bg_color": "#FFFFFF"}
                rule = {"type": "formula", "criteria": f"=NOT({condition})"}
                rule["format"] = page.canvas.workbook.add_format(faded)
                page.worksheet.conditional_format(row, 0, row, 2, rule)


def settings_sheet(setup: str) -> Sheet:
    """The sheet, with the sections that the template starts with first."""
    sections = {name: list(settings) for name, settings in _SECTIONS.items()}
    shown: tuple[str, ...]
    if setup == SCHEME:
        # The excluded years serve the study too, and the scheme's name replaces the population's.
        moved = {"exclude_years": ("Experience", 4), "population": ("Data", 0)}
        shown = (*_FOR_A_SCHEME, *_LAST)
        folded = dict.fromkeys(
            ("Data", "Model", "Method"), "when a model or a projection is fitted"
        )
    else:
        first = ("population", "population_kind", "reference_kind", "currency")
        moved = {name: (_YOUR_DATA, place) for place, name in enumerate(first)}
        shown = (_YOUR_DATA, "Valuation", "Data", "Method", "Model", *_LAST, "Scheme")
        folded = {"Basis": "to a standard table, a scale of improvements or a long-term rate"}
        folded |= dict.fromkeys(("Experience", "Benefits"), "when there are member records")
    for name, (target, place) in moved.items():
        setting = ALL_SETTINGS[name]
        next(section for section in sections.values() if setting in section).remove(setting)
        sections.setdefault(target, []).insert(place, setting)
    confirmation = Field(
        CONFIRMED,
        "Settings are my own",
        "no",
        "A real valuation is refused while a rate, a period or a tranche is still the sample's. If "
        "your scheme's happens to be the same, choose yes.",
        ("no", "yes"),
    )
    caption = "They take effect at the next update. Those in pale grey do not apply to this basis."
    blocks: list[Block] = [Text("Settings", "title"), Text(caption, "caption")]
    if setup == SCHEME:
        blocks.append(confirmation)
    for name in (*shown, *folded):
        blocks += [NewPage()] if name == _LAST[0] else []
        blocks.append(_Section(name, sections[name], folded.get(name)))
    if setup != SCHEME:
        blocks += [Heading("The sample"), confirmation]
    return Sheet("Settings", [27, 31, 62], blocks, "input")
