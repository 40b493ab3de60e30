"""The three-way Lee-Carter model (Russolillo, Giordano and Haberman, 2011)."""

from xlmort.models.description import mortality_model
from xlmort.models.groups.fitting import fit_structure
from xlmort.models.groups.structures import GroupStructure

THREE_WAY = GroupStructure(
    "three-way Lee-Carter",
    "alpha[x,g] + beta[x] lambda[g] kappa[t]",
    static={"alpha": "gx"},
    moving={"beta": "x", "kappa": "t", "lambda": "g"},
    redundant=3,
)


@mortality_model(fit_structure)
def three_way() -> GroupStructure:
    """Fit the three-way Lee-Carter model, in which each group has its own pace of improvement.

    The table group_parameters shows lambda. kappa is forecast as a random walk with drift. With
    one index, the interval for a gap between groups is far too narrow.

    Formula:
        log mu(x, t, g) = alpha(x, g) + beta(x) lambda(g) kappa(t)
        where x is the age or age band, t is the year, and g is the group

    Constraints: beta sums to 1 over the ages, kappa sums to 0 over the years, and the mean of
        lambda over the groups is 1.

    Source: Russolillo, Giordano and Haberman (2011), "Extending the Lee-Carter model: a three-way
        decomposition", as given by Villegas (2015, chapter 2).
    """
    return THREE_WAY
