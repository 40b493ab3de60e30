"""The age-period-cohort model (Currie, 2006)."""

from xlmort.models.description import mortality_model
from xlmort.models.gapc.model import fit_gapc
from xlmort.models.gapc.structure import ONE, GapcStructure


@mortality_model(fit_gapc)
def apc() -> GapcStructure:
    """Fit the age-period-cohort model, or M3: an effect for each age, year and year of birth.

    It needs single ages. kappa is forecast as a random walk with drift, and gamma by an
    ARIMA(1, 1, 0).

    Formula:
        link(rate(x, t)) = alpha(x) + kappa(t) + gamma(t - x)
        where x is the age, t is the year, and link(rate) is log mu or logit q

    Constraints: kappa sums to 0 over the years. Over the fitted years of birth c, gamma(c) and
        c gamma(c) each sum to 0, so gamma has no level and no slope. This changes no fitted rate.

    Source: Currie (2006), "Smoothing and forecasting mortality rates with P-splines".
    """
    return GapcStructure("APC", static=True, period=(ONE,), cohort=ONE)
