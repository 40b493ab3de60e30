"""The Lee-Carter model (Lee and Carter, 1992; Brouhns, Denuit and Vermunt, 2002)."""

from xlmort.arguments import whole_number, yes_or_no
from xlmort.errors import InputError
from xlmort.models.description import mortality_model
from xlmort.models.gapc.model import fit_gapc
from xlmort.models.gapc.structure import FREE, MOST_TERMS, ONE, GapcStructure
from xlmort.names import choose


@mortality_model(fit_gapc)
def lee_carter(
    terms: int = 1,
    kappa_zero: str = "sum",
    method: str = "likelihood",
    adjust: str = "none",
    residual_cohorts: bool = False,
) -> GapcStructure:
    """Fit the Lee-Carter model: a shape by age, and one period index to which each age responds.

    Each sex or group is fitted by itself, and kappa is forecast as a random walk with drift.

    Formula:
        link(rate(x, t)) = alpha(x) + beta(x) kappa(t)
        where x is the age, t is the year, and link(rate) is log mu or logit q

    Constraints: beta sums to 1 over the ages, and kappa sums to 0 over the years. A beta that sums
        to almost nothing is scaled so that its absolute values sum to 1 instead.

    Source: Lee and Carter (1992), "Modeling and forecasting U.S. mortality". The fit by likelihood
        is that of Brouhns, Denuit and Vermunt (2002).

    terms: The number of terms beta(x) kappa(t). Several are made orthogonal, with the largest
        first.
    method: "likelihood" maximises the likelihood. "svd" is Lee and Carter's own fit by singular
        value decomposition, in which a cell with no deaths gets half a death and is named.
    adjust: With the method "svd", "deaths" estimates kappa again to match each year's total
        deaths, and then centres it. "none" leaves it as it is.
    residual_cohorts: Whether to fit a cohort effect gamma(t - x) afterwards, with the Lee-Carter
        terms held as an offset. It is forecast by an ARIMA(1, 1, 0).
    """
    count = whole_number(terms, "terms", 1, MOST_TERMS)
    by_svd = choose(method, ("likelihood", "svd"), "method", {"poisson": "likelihood"}) == "svd"
    match_deaths = choose(adjust, ("none", "deaths"), "adjust") == "deaths"
    if match_deaths and not by_svd:
        raise InputError("adjust applies to method='svd'; a fit by likelihood needs none.")
    staged = yes_or_no(residual_cohorts, "residual_cohorts")
    if staged and by_svd:
        raise InputError("residual_cohorts needs the fit by likelihood; leave out method='svd'.")
    name = "Lee-Carter" if count == 1 else f"Lee-Carter, {count} terms"
    if by_svd:
        name += " by SVD"
    if staged:
        name += ", then cohorts"
    return GapcStructure(
        name,
        static=True,
        period=(FREE,) * count,
        cohort=ONE if staged else None,
        free_trend=staged,
        staged=staged,
        anchor=kappa_anchor(kappa_zero),
        by_svd=by_svd,
        match_deaths=match_deaths,
    )


def kappa_anchor(kappa_zero: str) -> str:
    """Read the option ``kappa_zero``, which says where each kappa is zero."""
    return choose(kappa_zero, ("sum", "first", "last"), "kappa_zero")
