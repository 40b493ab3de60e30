"""The common age effect model (Kleinow, 2015)."""

from xlmort.models.description import mortality_model
from xlmort.models.groups.fitting import fit_structure
from xlmort.models.groups.structures import GroupStructure

COMMON_AGE_EFFECT = GroupStructure(
    "common age effect",
    "alpha[x,g] + beta[x] kappa[t,g]",
    static={"alpha": "gx"},
    moving={"kappa": "gt", "beta": "x"},
    redundant=1,
    redundant_each=1,
)


@mortality_model(fit_structure)
def common_age_effect() -> GroupStructure:
    """Fit the common age effect model: one response by age, and a period index for each group.

    The kappas are forecast as a multivariate random walk with drift.

    Formula:
        log mu(x, t, g) = alpha(x, g) + beta(x) kappa(t, g)
        where x is the age or age band, t is the year, and g is the group

    Constraints: beta sums to 1 over the ages, and each group's kappa to 0 over the years.

    Source: Kleinow (2015), "A common age effect model for the mortality of multiple populations".
    """
    return COMMON_AGE_EFFECT
