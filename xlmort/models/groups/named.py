"""The group models that need no reference, by name."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from xlmort.arguments import yes_or_no
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.findings import note
from xlmort.models.contract import Fit
from xlmort.models.factor_model.fit import fit_factor_model
from xlmort.models.factor_model.populations import common_window, population_sets
from xlmort.models.forecasting.factors import PopulationSets
from xlmort.models.forecasting.joint_series import FEWEST_YEARS, reversion_rule
from xlmort.models.groups import structures
from xlmort.models.groups.fitted import GroupFit, shared_fields
from xlmort.models.groups.model import GroupModel
from xlmort.models.groups.structures import GroupStructure
from xlmort.models.window import Window
from xlmort.types import Ages, YearList, Years

# A group's beta at an age would be guessed from fewer of the years than this.
_LEAST_SHARE = 1 / 3


def group_window(
    name: str,
    data: Experience,
    ages: Ages | None,
    years: Years | None,
    exclude_years: YearList | None,
) -> tuple[PopulationSets, Window]:
    """Which strata are tied, and the cells that they share. Any group model takes the same."""
    ties = population_sets(data, name, fewest=1)
    window = common_window(
        data, name, ages, years, exclude_years, FEWEST_YEARS, least_share=_LEAST_SHARE
    )
    if window.ages.size < 2:
        raise InputError(
            f"too few ages: {name} needs 2 ages or bands, and {data.name} has only "
            f"{window.data.age_range}. Fit more ages."
        )
    if alone := [str(data.strata[members[0]]) for members in ties if len(members) == 1]:
        warning = note(
            f"In {data.name}, ({'; '.join(alone)}) has no other group to be set against."
        )
        window = replace(window, warnings=(*window.warnings, warning))
    return ties, window


def fit_groups(model: GroupModel, window: Window, expand: Any, closing: str) -> GroupFit:
    """Estimate a group model on a window from ``group_window``."""
    expanded = yes_or_no(expand, "expand") and window.banded
    terms = fit_factor_model(model.structure.name, model, window, closing)
    return GroupFit(**shared_fields(terms), groups=model, terms=terms, expanded=expanded)


def _named(structure: GroupStructure) -> Callable[..., Fit]:
    def fit(
        data: Experience,
        ages: Ages | None = None,
        years: Years | None = None,
        exclude_years: YearList | None = None,
        expand: bool = True,
        closing: str = "kannisto",
    ) -> Fit:
        ties, window = group_window(structure.name, data, ages, years, exclude_years)
        return fit_groups(GroupModel(structure, ties), window, expand, closing)

    return fit


independent = _named(structures.INDEPENDENT)
stratified = _named(structures.STRATIFIED)
common_factor = _named(structures.COMMON_FACTOR)
joint_kappa = _named(structures.JOINT_KAPPA)
three_way = _named(structures.THREE_WAY)
common_age_effect = _named(structures.COMMON_AGE_EFFECT)


def augmented_common_factor(
    data: Experience,
    ages: Ages | None = None,
    years: Years | None = None,
    exclude_years: YearList | None = None,
    reversion: str = "zero",
    expand: bool = True,
    closing: str = "kannisto",
) -> Fit:
    """Li and Lee's (2005) terms by likelihood: the common factor, and then each group's own."""
    structure = structures.AUGMENTED
    ties, window = group_window(structure.name, data, ages, years, exclude_years)
    model = GroupModel(structure, ties, reversion_rule(reversion))
    return fit_groups(model, window, expand, closing)
