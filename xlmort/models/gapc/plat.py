"""The Plat model (Plat, 2009), in its reduced and its full form."""

from xlmort.models.description import mortality_model
from xlmort.models.gapc.model import fit_gapc
from xlmort.models.gapc.structure import FALLING, ONE, GapcStructure, Shape


@mortality_model(fit_gapc)
def plat() -> GapcStructure:
    """Fit the reduced Plat model: a shape by age, a level and slope by year, and a cohort effect.

    It leaves out the full model's term for young ages, and so suits pension ages. It needs single
    ages. The kappas are forecast as a multivariate random walk with drift, and gamma by an
    ARIMA(2, 0, 0).

    Formula:
        link(rate(x, t)) = alpha(x) + kappa1(t) + (-u) kappa2(t) + gamma(t - x)
        where x is the age, t is the year, u = x - the mean fitted age,
        and link(rate) is log mu or logit q

    Constraints: Each kappa sums to 0 over the years. Over the fitted years of birth c, gamma(c),
        c gamma(c) and c^2 gamma(c) each sum to 0. This changes no fitted rate.

    Source: Plat (2009), "On stochastic mortality modeling".
    """
    return GapcStructure(
        "Plat", static=True, period=(ONE, FALLING), cohort=ONE, cohort_order=(2, 0, 0)
    )


@mortality_model(fit_gapc)
def plat_full() -> GapcStructure:
    """Fit the full Plat model, which adds a period index for the ages below the mean.

    It needs single ages. The kappas are forecast as a multivariate random walk with drift, and
    gamma by an ARIMA(2, 0, 0).

    Formula:
        link(rate(x, t)) = alpha(x) + kappa1(t) + (-u) kappa2(t) + max(-u, 0) kappa3(t)
                           + gamma(t - x)
        where x is the age, t is the year, u = x - the mean fitted age,
        and link(rate) is log mu or logit q

    Constraints: Each kappa sums to 0 over the years. Over the fitted years of birth c, gamma(c),
        c gamma(c) and c^2 gamma(c) each sum to 0. This changes no fitted rate.

    Source: Plat (2009), "On stochastic mortality modeling".
    """
    period = ONE, FALLING, Shape("below")
    return GapcStructure(
        "Full Plat", static=True, period=period, cohort=ONE, cohort_order=(2, 0, 0)
    )
