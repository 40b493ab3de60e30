"""The valuation template's sheet of annuities and assurances."""

from dataclasses import replace

from xlmort.sheet.layout.book import Sheet
from xlmort.sheet.layout.live import Figures, Step, Workings
from xlmort.sheet.layout.tables import TEXT, Column, Table
from xlmort.sheet.layout.text import Field, Heading, Text
from xlmort.sheet.templates import blocks
from xlmort.sheet.templates.following import ages_of_basis, basis_in_words, following
from xlmort.sheet.templates.valuation.steps import INTEREST, OF_FACTORS
from xlmort.sheet.templates.warning_blocks import alert

_LIFE = "basis, age, valuation_date, sex"
_JOINT = (
    f'MORT_JOINT_ANNUITY({_LIFE}, {INTEREST}, spouse_age, spouse_sex, "{{}}", timing, frequency, '
    ", , , , , , , woolhouse)"
)
_ASSURANCE = f"MORT_ASSURANCE({_LIFE}, {INTEREST}"


def _annuity(deferred: str = "", term: str = "", guarantee: str = "", escalation: str = "") -> str:
    return (
        f"MORT_ANNUITY({_LIFE}, {INTEREST}, timing, frequency, {deferred}, {term}, , {guarantee}, "
        f"{escalation}, , , , woolhouse)"
    )


_FACTORS = {
    "expectancy": ("Cohort life expectancy, in years", f'MORT_LIFE_EXPECTANCY({_LIFE}, "cohort")'),
    "surviving": ("Chance of surviving the term", f"MORT_SURVIVAL({_LIFE}, term)"),
    "annuity": ("Annuity for life", _annuity()),
    "temporary": ("Annuity for the term", _annuity(term="term")),
    "deferred": ("Annuity deferred by the term", _annuity(deferred="term")),
    "guaranteed": ("Annuity guaranteed for the term", _annuity(guarantee="term")),
    "escalating": ("Annuity that escalates", _annuity(escalation="escalation")),
    "joint_life": ("Annuity while both live", _JOINT.format("joint")),
    "last_survivor": ("Annuity while either lives", _JOINT.format("last survivor")),
    "reversionary": ("Annuity to the widowed spouse", _JOINT.format("reversionary")),
    "whole_life": ("Whole-life assurance", f"{_ASSURANCE})"),
    "term_assurance": ("Term assurance", f"{_ASSURANCE}, , , , , term)"),
    "endowment": ("Pure endowment", f'{_ASSURANCE}, "survival", , , , term)'),
}

_CHECKED = f'=IF(LEN(basis) = 0, "", {_JOINT.format("joint")})'
_COLUMNS = [Column("Benefit", TEXT), Column("Value", "0.0000", bold=True)]
_SPOUSE_SEX = replace(
    blocks.SEX, name="spouse_sex", label="Spouse's sex", help="For the joint annuities."
)
_SPOUSE_AGE = replace(blocks.AGE, name="spouse_age", label="Spouse's age", help="")


def _sex_covered(sex: str, other: str) -> str:
    """A formula for a sex, or for the other one if the basis has only that."""
    lacking = f'ISERROR(INDEX(MORT_TABLE(basis, "q", "age", "{sex}"), 1, 1))'
    has_other = f'NOT(ISERROR(INDEX(MORT_TABLE(basis, "q", "age", "{other}"), 1, 1)))'
    return f'IF({lacking}, IF({has_other}, "{other}", "{sex}"), "{sex}")'


FACTORS_SHEET = Sheet(
    "Factors",
    [36, 16, 44],
    [
        Text("Annuities and assurances", "title"),
        blocks.status("factors_of", basis_in_words(), 2),
        # This factor depends on nearly every input, so it says why any of them shows a dash.
        Workings([Step("joint_factor", "Factors", _CHECKED)]),
        blocks.failure("joint_factor", "no_factors"),
        *alert(OF_FACTORS, "factors_of", "factors_alert"),
        ages_of_basis(),
        following(blocks.SEX, _sex_covered("female", "male"), "the basis"),
        following(blocks.AGE, "MAX(65, basis_first_age)", "the basis"),
        following(_SPOUSE_SEX, _sex_covered("male", "female"), "the basis"),
        following(_SPOUSE_AGE, "age + 2.5", "the age above"),
        Field("term", "Term", 10.0, "In years."),
        Field("escalation", "Escalation", 0.02, "On each anniversary.", (), "0.00%"),
        Field(
            "woolhouse",
            "11/24 convention",
            "no",
            "As in published US factors. The liability values each payment exactly.",
            ("no", "yes"),
        ),
        Heading("Annuities of 1 a year, and assurances of 1 at the end of the year of death"),
        Figures(Table("factors", _COLUMNS, len(_FACTORS)), _FACTORS),
    ],
    one_page=True,
)
