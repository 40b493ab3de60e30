"""Fitting a group model: its window, and the options that the group models share."""

from dataclasses import replace

from xlmort.arguments import yes_or_no
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.findings import note
from xlmort.models.factor_model.fit import fit_factor_model
from xlmort.models.factor_model.populations import common_window, population_sets
from xlmort.models.forecasting.factors import PopulationSets
from xlmort.models.forecasting.joint_series import FEWEST_YEARS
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
    """The sets of strata that are modelled together, and the cells that they all share."""
    sets = population_sets(data, name, fewest=1)
    window = common_window(
        data, name, ages, years, exclude_years, FEWEST_YEARS, least_share=_LEAST_SHARE
    )
    if window.ages.size < 2:
        raise InputError(
            f"too few ages: {name} needs 2 ages or bands, and {data.name} has only "
            f"{window.data.age_range}. Fit more ages."
        )
    if alone := [str(data.strata[members[0]]) for members in sets if len(members) == 1]:
        warning = note(
            f"In {data.name}, ({'; '.join(alone)}) has no other group to be set against."
        )
        window = replace(window, warnings=(*window.warnings, warning))
    return sets, window


def fit_groups(model: GroupModel, window: Window, expand: bool, closing: str) -> GroupFit:
    """Estimate a group model on a window from ``group_window``."""
    expanded = yes_or_no(expand, "expand") and window.banded
    terms = fit_factor_model(model.structure.name, model, window, closing)
    return GroupFit(**shared_fields(terms), groups=model, terms=terms, expanded=expanded)


def fit_structure(
    structure: GroupStructure,
    data: Experience,
    ages: Ages | None = None,
    years: Years | None = None,
    exclude_years: YearList | None = None,
    expand: bool = True,
    closing: str = "kannisto",
) -> GroupFit:
    """Fit a group model that has no reference, and whose indices are all random walks.

    ages: The ages or age bands to fit, as (50, 84) or "50-84". By default they run up to 100.
    """
    sets, window = group_window(structure.name, data, ages, years, exclude_years)
    return fit_groups(GroupModel(structure, sets), window, expand, closing)
