"""A Lee-Carter model for each group (Villegas, 2015, chapter 2)."""

from xlmort.models.description import mortality_model
from xlmort.models.groups.fitting import fit_structure
from xlmort.models.groups.structures import INDEPENDENT, GroupStructure


@mortality_model(fit_structure)
def independent() -> GroupStructure:
    """Fit a Lee-Carter model to each group, with the groups' period indices forecast together.

    The groups share no parameter. Their kappas are forecast as a multivariate random walk with
    drift, so the groups may drift apart without limit.

    Formula:
        log mu(x, t, g) = alpha(x, g) + beta(x, g) kappa(t, g)
        where x is the age or age band, t is the year, and g is the group

    Constraints: Each group's beta sums to 1 over the ages, and its kappa to 0 over the years.

    Source: Lee and Carter (1992), as Villegas (2015, chapter 2) applies it to groups.
    """
    return INDEPENDENT
