"""The templates by name, each with the title and description that a user chooses it by.

The live ones, which are made of MORT_ formulas, each have a module or a folder here, and are built
from the pieces in ``blocks``. The annual update, which holds values, is in ``sheet/annual_update``.
"""

from dataclasses import dataclass
from importlib import import_module

from xlmort.names import choose


@dataclass(frozen=True)
class Template:
    """One template. Its ``module`` has a function new_workbook, and is imported when first used."""

    module: str
    title: str
    description: str
    everyday: bool = True


# In the order in which they are offered: the everyday ones, and then those for research.
CATALOGUE = {
    "quick-start": Template(
        "templates.quick_start",
        "Quick start",
        "From deaths and exposures to an annuity in four formulas.",
    ),
    "annual-update": Template(
        "annual_update.buttons",
        "Annual update",
        "Refit a model to this year's deaths, value the members, and sign off the basis.",
    ),
    "scheme-update": Template(
        "annual_update.scheme_template",
        "Annual update of a pension scheme",
        "From an administrator's extract and a standard table to a basis to sign off.",
    ),
    "experience-study": Template(
        "templates.experience_study.template",
        "Experience study",
        "Actual over expected deaths by lives and amounts, with rating factors.",
    ),
    "valuation-and-capital": Template(
        "templates.valuation.template",
        "Valuation and capital",
        "The best-estimate liability, cash flows and longevity capital of a list of members.",
    ),
    "projections": Template(
        "templates.projections.template",
        "Mortality projections",
        "Standard projections of improvements beside SAINT, with a backtest.",
    ),
    "model-comparison": Template(
        "templates.model_comparison.template",
        "Model comparison",
        "Up to eight models, ranked by their fit and by a backtest.",
    ),
    "graduation-and-distributions": Template(
        "templates.graduation.template",
        "Graduation and distributions of deaths",
        "Graduate a table by a law or a spline, and study the ages at death.",
    ),
    "saint-explorer": Template(
        "templates.saint_explorer",
        "SAINT explorer",
        "See how each of the SAINT model's options changes the forecast.",
        everyday=False,
    ),
    "basis-risk": Template(
        "templates.basis_risk.template",
        "Basis risk",
        "How much of a book's longevity risk an index hedge removes.",
        everyday=False,
    ),
    "socio-economic-groups": Template(
        "templates.groups.template",
        "Socio-economic groups",
        "Levels, improvements, life expectancy and annuities by group.",
        everyday=False,
    ),
    "two-populations": Template(
        "templates.two_populations.template",
        "Two populations",
        "The gap between the sexes or between two populations, and coherent forecasts.",
        everyday=False,
    ),
    "causes-of-death": Template(
        "templates.causes.template",
        "Causes of death",
        "Trends by cause, changes of coding, and the links between causes.",
        everyday=False,
    ),
    "what-if-scenarios": Template(
        "templates.what_if.template",
        "What-if scenarios",
        "The effect on life expectancy and a liability of changing a cause or a risk factor.",
        everyday=False,
    ),
}
TEMPLATES = {name: entry.module for name, entry in CATALOGUE.items()}


def template_name(name: str) -> str:
    """The name of the template that a name or a title means."""
    titles = {entry.title: known for known, entry in CATALOGUE.items()}
    return choose(name, CATALOGUE, "template", titles)


def template(name: str) -> bytes:
    """A template as an .xlsx file's bytes, filled with sample data to overwrite."""
    return import_module(f"xlmort.sheet.{TEMPLATES[template_name(name)]}").new_workbook()
