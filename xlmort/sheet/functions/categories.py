"""The categories in which the cell functions are listed, with the everyday ones first."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Category:
    """Some functions, named without MORT_, in the order in which they are listed."""

    title: str
    description: str
    functions: str


EVERYDAY = Category(
    "Everyday",
    "From deaths and exposures to a fitted model, a forecast, an annuity and a liability.",
    "data sample select check fit forecast simulate basis adjust q rate life_expectancy annuity "
    "survival life_table fan value actual_expected table chart warnings help",
)
OTHER = Category("Other", "Recent errors, and the version of xlmort.", "errors version")
CATEGORIES = (
    EVERYDAY,
    Category(
        "Data",
        "Combine populations, and read members, member records and yield curves.",
        "pool stack members records exposures curve own_data",
    ),
    Category(
        "Models",
        "Report on, graduate, compare and backtest models and projections.",
        "fit_report bootstrap path graduate law_rate compare model backtest compare_laws "
        "compare_projections equivalent_long_term_rate project_scale",
    ),
    Category(
        "Valuation",
        "Joint lives, assurances, a scheme's own basis and the annual update.",
        "joint_annuity assurance calibrate model_mortality sensitivities annual_update",
    ),
    Category(
        "Capital and hedging",
        "Solvency II capital, value at risk and the basis risk of an index hedge.",
        "standard_formula risk_margin one_year_var run_off_var percentile simulate_risk "
        "hedge_effectiveness hedge_grid hedge_backtest synthetic_book",
    ),
    Category(
        "Demography",
        "Lifespans, and the gaps between the sexes, groups and populations.",
        "lifespan decompose shift_compression sex_gap gap_zenith compare_groups group_gaps "
        "coherence vecm against_walks",
    ),
    Category(
        "Causes and scenarios",
        "Causes of death, risk factors, what-if scenarios and interventions.",
        "link_causes coding_changes cause_dynamics cause_partners relative_risks risk_model "
        "scenario what_if intervention aggregated_graph aggregated_regression share_trend",
    ),
    OTHER,
)
_LISTED = {
    f"MORT_{name.upper()}": category
    for category in CATEGORIES
    for name in category.functions.split()
}


def category_of(function: str) -> Category:
    """The category of a function such as MORT_FIT. One that none lists is under Other."""
    return _LISTED.get(function, OTHER)


def by_category(functions: Iterable[str]) -> dict[Category, list[str]]:
    """The names of these functions in each category, all in the order of listing."""
    given = list(functions)
    ordered = dict.fromkeys([*(name for name in _LISTED if name in given), *given])
    return {
        category: [name for name in ordered if category_of(name) is category]
        for category in CATEGORIES
    }
