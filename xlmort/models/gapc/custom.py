"""An age-period-cohort model whose terms the user chooses (Villegas, 2015, chapter 5)."""

from xlmort.arguments import yes_or_no
from xlmort.errors import InputError
from xlmort.models.description import mortality_model
from xlmort.models.gapc.lee_carter import kappa_anchor
from xlmort.models.gapc.model import fit_gapc
from xlmort.models.gapc.renshaw_haberman import frees_cohort_trend
from xlmort.models.gapc.structure import GapcStructure, shapes_of
from xlmort.models.options import AgeShapes


@mortality_model(fit_gapc)
def custom_gapc(
    static: bool = True,
    period: AgeShapes | None = None,
    cohort: AgeShapes | None = None,
    cohort_trend: str = "zero",
    kappa_zero: str = "sum",
) -> GapcStructure:
    """Fit a generalised age-period-cohort model whose terms you choose.

    Give at least one period term or a cohort term, as in "gapc; period=1, linear; cohort=1". The
    kappas are forecast as a multivariate random walk with drift, and gamma by an ARIMA(1, 1, 0).

    Formula:
        link(rate(x, t)) = alpha(x) + the sum over i of beta_i(x) kappa_i(t)
                           + beta_0(x) gamma(t - x)
        where x is the age, t is the year, and link(rate) is log mu or logit q

    Constraints: They follow from the terms. If there is an alpha, each kappa sums to 0. Each free
        beta sums to 1, and those of the period terms are orthogonal to the other period terms'.
        gamma loses each power of the year of birth, up to 2, that the other terms can absorb, and
        beside a free period beta its slope is held at zero.

    Source: Villegas (2015, chapter 5), "Mortality: modelling, socio-economic differences and basis
        risk".

    static: Whether the model has the term alpha(x).
    period: The shape in age of each period term, as a list or as text with commas. With u the age
        less its mean, a shape is "free" (a parameter at each age), "1", "linear" (u), "falling"
        (-u), "quadratic" (u^2 - mean u^2), a hinge such as "below 75" or "above 75", or a line
        such as "110 - x". In Python, also a Series of numbers by age.
    cohort: The shape in age of the cohort term, chosen as for the period terms. By default there
        is no cohort term.
    """
    periods, cohorts = shapes_of(period, "period"), shapes_of(cohort, "cohort")
    if len(cohorts) > 1:
        raise InputError(f"a model has one cohort term at most, not {len(cohorts)}.")
    if not (periods or cohorts):
        raise InputError(
            "describe the model by its terms, such as period='1, linear' and cohort='1', or in a "
            "cell 'gapc; period=1, linear; cohort=1'."
        )
    anchor, has_static = kappa_anchor(kappa_zero), yes_or_no(static, "static")
    if anchor != "sum" and not has_static:
        raise InputError("kappa_zero needs a static term, to take up kappa's level.")
    return GapcStructure(
        "GAPC",
        static=has_static,
        period=periods,
        cohort=cohorts[0] if cohorts else None,
        free_trend=frees_cohort_trend(cohort_trend),
        anchor=anchor,
    )
