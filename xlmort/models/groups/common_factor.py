"""The common factor model and the augmented common factor model (Li and Lee, 2005)."""

from xlmort.data.experience import Experience
from xlmort.models.description import mortality_model
from xlmort.models.forecasting.joint_series import reversion_rule
from xlmort.models.groups.fitted import GroupFit
from xlmort.models.groups.fitting import fit_groups, fit_structure, group_window
from xlmort.models.groups.model import GroupModel
from xlmort.models.groups.structures import COMMON_FACTOR, GroupStructure
from xlmort.types import Ages, YearList, Years

AUGMENTED = GroupStructure(
    "augmented common factor",
    "alpha[x,g] + B[x] K[t] + beta[x,g] kappa[t,g]",
    static=COMMON_FACTOR.static,
    moving=COMMON_FACTOR.moving,
    augmented=True,
)


@mortality_model(fit_structure)
def common_factor() -> GroupStructure:
    """Fit the common factor model: each group has its own shape by age, and all improve alike.

    kappa is forecast as a random walk with drift. With one index, the interval for a gap between
    groups is far too narrow.

    Formula:
        log mu(x, t, g) = alpha(x, g) + beta(x) kappa(t)
        where x is the age or age band, t is the year, and g is the group

    Constraints: beta sums to 1 over the ages, and kappa to 0 over the years.

    Source: Li and Lee (2005), "Coherent mortality forecasts for a group of populations", as given
        by Villegas (2015, chapter 2).
    """
    return COMMON_FACTOR


@mortality_model()
def augmented_common_factor(
    data: Experience,
    ages: Ages | None = None,
    years: Years | None = None,
    exclude_years: YearList | None = None,
    reversion: str = "zero",
    expand: bool = True,
    closing: str = "kannisto",
) -> GroupFit:
    """Fit the augmented common factor model: a common factor, and a further term for each group.

    It is fitted by Poisson likelihood in two stages: first the common factor, and then each
    group's own term. The model "li-lee" fits the same terms as the paper does, by singular value
    decomposition. K is forecast as a random walk with drift, and each kappa as an AR(1).

    Formula:
        log mu(x, t, g) = alpha(x, g) + B(x) K(t) + beta(x, g) kappa(t, g)
        where x is the age or age band, t is the year, and g is the group

    Constraints: B and each group's beta sum to 1 over the ages, and K and each group's kappa sum
        to 0 over the years. A beta that sums to almost nothing is scaled so that its absolute
        values sum to 1 instead.

    Source: Li and Lee (2005), "Coherent mortality forecasts for a group of populations".

    ages: The ages or age bands to fit, as (50, 84) or "50-84". By default they run up to 100.
    """
    sets, window = group_window(AUGMENTED.name, data, ages, years, exclude_years)
    model = GroupModel(AUGMENTED, sets, reversion_rule(reversion))
    return fit_groups(model, window, expand, closing)
