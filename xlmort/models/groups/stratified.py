"""The stratified Lee-Carter model (Butt and Haberman, 2009)."""

from xlmort.models.description import mortality_model
from xlmort.models.groups.fitting import fit_structure
from xlmort.models.groups.structures import GroupStructure

STRATIFIED = GroupStructure(
    "stratified Lee-Carter",
    "alpha[x] + level[g] + beta[x] kappa[t]",
    static={"alpha": "x", "level": "g"},
    moving={"beta": "x", "kappa": "t"},
    redundant=3,
)


@mortality_model(fit_structure)
def stratified() -> GroupStructure:
    """Fit the stratified Lee-Carter model, in which the groups differ only by a level.

    The ratio of two groups' rates is the same at every age and in every year. kappa is forecast as
    a random walk with drift. With one index, the interval for a gap between groups is far too
    narrow.

    Formula:
        log mu(x, t, g) = alpha(x) + level(g) + beta(x) kappa(t)
        where x is the age or age band, t is the year, and g is the group

    Constraints: beta sums to 1 over the ages, and kappa to 0 over the years. Only the sum
        alpha(x) + level(g) is reported, so the level needs no constraint of its own.

    Source: Butt and Haberman (2009), as given by Villegas (2015, chapter 2).
    """
    return STRATIFIED
