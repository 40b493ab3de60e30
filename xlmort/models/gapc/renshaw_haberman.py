"""The Renshaw-Haberman model (Renshaw and Haberman, 2006)."""

from xlmort.arguments import yes_or_no
from xlmort.models.description import mortality_model
from xlmort.models.gapc.model import fit_gapc
from xlmort.models.gapc.structure import FREE, ONE, GapcStructure
from xlmort.names import choose


@mortality_model(fit_gapc)
def renshaw_haberman(cohort_trend: str = "zero", modulated: bool = False) -> GapcStructure:
    """Fit the Renshaw-Haberman model: Lee-Carter with a cohort effect.

    It needs single ages. kappa is forecast as a random walk with drift, and gamma by an
    ARIMA(1, 1, 0).

    Formula:
        link(rate(x, t)) = alpha(x) + beta(x) kappa(t) + gamma(t - x)
        where x is the age, t is the year, and link(rate) is log mu or logit q

    Constraints: beta sums to 1, kappa to 0 and gamma to 0, which changes no fitted rate. In
        addition c gamma(c) is held to a sum of 0 over the years of birth c while the model is
        fitted, so gamma has no slope. That is a real restriction, which cohort_trend can lift.

    Source: Renshaw and Haberman (2006), "A cohort-based extension to the Lee-Carter model for
        mortality reduction factors", with the restriction of Villegas (2015, chapter 6).

    modulated: Whether gamma is multiplied by a free function of age, beta0(x), as in the model
        M2. That fit is fragile, and can fail.
    """
    free_trend = frees_cohort_trend(cohort_trend)
    cohort = FREE if yes_or_no(modulated, "modulated") else ONE
    name = "RHM" if cohort.free else "RH"
    if free_trend:
        name += ", free cohort trend"
    return GapcStructure(name, static=True, period=(FREE,), cohort=cohort, free_trend=free_trend)


def frees_cohort_trend(cohort_trend: str) -> bool:
    """Read the option ``cohort_trend``: whether gamma may have a linear trend."""
    return choose(cohort_trend, ("zero", "free"), "cohort_trend") == "free"
