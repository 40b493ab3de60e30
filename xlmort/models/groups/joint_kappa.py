"""The joint-kappa model (Carter and Lee, 1992)."""

from xlmort.models.description import mortality_model
from xlmort.models.groups.fitting import fit_structure
from xlmort.models.groups.structures import GroupStructure

JOINT_KAPPA = GroupStructure(
    "joint-kappa",
    "alpha[x,g] + beta[x,g] kappa[t]",
    static={"alpha": "gx"},
    moving={"beta": "gx", "kappa": "t"},
)


@mortality_model(fit_structure)
def joint_kappa() -> GroupStructure:
    """Fit the joint-kappa model: one period index, to which each group responds in its own way.

    kappa is forecast as a random walk with drift. With one index, the interval for a gap between
    groups is far too narrow.

    Formula:
        log mu(x, t, g) = alpha(x, g) + beta(x, g) kappa(t)
        where x is the age or age band, t is the year, and g is the group

    Constraints: The mean of the groups' betas sums to 1 over the ages, and kappa sums to 0 over
        the years.

    Source: Carter and Lee (1992), "Modeling and forecasting US sex differentials in mortality", as
        given by Villegas (2015, chapter 2).
    """
    return JOINT_KAPPA
