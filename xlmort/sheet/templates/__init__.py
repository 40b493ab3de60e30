"""The templates by name.

The live ones, which are made of MORT_ formulas, each have a module or a folder here, and are built
from the pieces in ``blocks``. The annual update, which holds values, is in ``sheet/annual_update``.
"""

from importlib import import_module

from xlmort.names import choose

# Each template's module, which has a function new_workbook. It is imported when first used.
TEMPLATES = {
    "annual-update": "annual_update.buttons",
    "scheme-update": "annual_update.scheme_template",
    "quick-start": "templates.quick_start",
    "model-comparison": "templates.model_comparison.template",
    "saint-explorer": "templates.saint_explorer",
    "valuation-and-capital": "templates.valuation.template",
    "graduation-and-distributions": "templates.graduation.template",
    "basis-risk": "templates.basis_risk.template",
    "socio-economic-groups": "templates.groups.template",
    "causes-of-death": "templates.causes.template",
    "two-populations": "templates.two_populations.template",
    "what-if-scenarios": "templates.what_if.template",
    "projections": "templates.projections.template",
    "experience-study": "templates.experience_study.template",
}


def template(name: str) -> bytes:
    """A template as an .xlsx file's bytes, filled with sample data to overwrite."""
    module = TEMPLATES[choose(name, TEMPLATES, "template")]
    return import_module(f"xlmort.sheet.{module}").new_workbook()
