"""The Cairns-Blake-Dowd model (2006), and its extensions M6 to M8 (Cairns and others, 2009)."""

from xlmort.arguments import number
from xlmort.models.description import mortality_model
from xlmort.models.gapc.model import fit_gapc
from xlmort.models.gapc.structure import LINEAR, ONE, QUADRATIC, GapcStructure, Shape
from xlmort.names import choose


@mortality_model(fit_gapc)
def cbd() -> GapcStructure:
    """Fit the Cairns-Blake-Dowd model, or M5: a straight line in age for each year.

    It suits pension ages. The paper models logit q, which is the option link="logit" here. Each
    sex or group is fitted by itself, and the kappas are forecast as a multivariate random walk
    with drift.

    Formula:
        link(rate(x, t)) = kappa1(t) + u kappa2(t)
        where x is the age, t is the year, u = x - the mean fitted age,
        and link(rate) is log mu or logit q

    Constraints: None are needed.

    Source: Cairns, Blake and Dowd (2006), "A two-factor model for stochastic mortality with
        parameter uncertainty: theory and calibration".
    """
    return GapcStructure("CBD", static=False, period=(ONE, LINEAR))


@mortality_model(fit_gapc)
def m6() -> GapcStructure:
    """Fit the M6 model: CBD with a cohort effect.

    It needs single ages. The kappas are forecast as a multivariate random walk with drift, and
    gamma by an ARIMA(2, 0, 0).

    Formula:
        link(rate(x, t)) = kappa1(t) + u kappa2(t) + gamma(t - x)
        where x is the age, t is the year, u = x - the mean fitted age,
        and link(rate) is log mu or logit q

    Constraints: Over the fitted years of birth c, gamma(c) and c gamma(c) each sum to 0, so gamma
        has no level and no slope. This changes no fitted rate.

    Source: Cairns and others (2009), "A quantitative comparison of stochastic mortality models
        using data from England and Wales and the United States".
    """
    return GapcStructure(
        "M6", static=False, period=(ONE, LINEAR), cohort=ONE, cohort_order=(2, 0, 0)
    )


@mortality_model(fit_gapc)
def m7() -> GapcStructure:
    """Fit the M7 model: CBD with a quadratic term in age and a cohort effect.

    It needs single ages. The kappas are forecast as a multivariate random walk with drift, and
    gamma by an ARIMA(2, 0, 0).

    Formula:
        link(rate(x, t)) = kappa1(t) + u kappa2(t) + (u^2 - mean u^2) kappa3(t) + gamma(t - x)
        where x is the age, t is the year, u = x - the mean fitted age,
        and link(rate) is log mu or logit q

    Constraints: Over the fitted years of birth c, gamma(c), c gamma(c) and c^2 gamma(c) each sum
        to 0, so gamma has no level, slope or curvature. This changes no fitted rate.

    Source: Cairns and others (2009), "A quantitative comparison of stochastic mortality models
        using data from England and Wales and the United States".
    """
    return GapcStructure(
        "M7", static=False, period=(ONE, LINEAR, QUADRATIC), cohort=ONE, cohort_order=(2, 0, 0)
    )


@mortality_model(fit_gapc)
def m8(xc: float | str = 110) -> GapcStructure:
    """Fit the M8 model: CBD with a cohort effect that fades with age.

    It needs single ages. The kappas are forecast as a multivariate random walk with drift, and
    gamma by an ARIMA(1, 1, 0).

    Formula:
        link(rate(x, t)) = kappa1(t) + u kappa2(t) + (xc - x) gamma(t - x)
        where x is the age, t is the year, u = x - the mean fitted age,
        and link(rate) is log mu or logit q

    Constraints: gamma sums to 0 over the fitted years of birth. This changes no fitted rate.

    Source: Cairns and others (2009), "A quantitative comparison of stochastic mortality models
        using data from England and Wales and the United States".

    xc: The age at which the cohort effect has faded to nothing, or "estimate" to search for it
        from the last fitted age to 1,000.
    """
    estimated = isinstance(xc, str) and choose(xc, ["estimate"], "xc") == "estimate"
    fading = Shape("falling", 110.0 if estimated else number(xc, "xc", 0, 1000))
    return GapcStructure(
        "M8", static=False, period=(ONE, LINEAR), cohort=fading, estimates_pivot=estimated
    )
