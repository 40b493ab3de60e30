"""The extreme value laws (Basellini, Canudas-Romo and Lenart, 2019), and Weibull's (1951)."""

from typing import Any

import numpy as np

from xlmort.models.description import mortality_model
from xlmort.models.laws import hazards
from xlmort.models.laws.gompertz import gompertz
from xlmort.models.laws.law import IN_AGE, IN_LOG_AGE, Classic, Law, Parameter
from xlmort.models.laws.model import fit_law

_SHAPE = Parameter("k", -1, 1, 0.3)


@mortality_model(fit_law)
def largest_ev() -> Law:
    """Fit the law in which the age at death has the largest extreme value distribution.

    The force of mortality levels off at 1 / c, and its forecasts are often flagged as not credible.
    The smallest extreme value distribution has the hazard of Gompertz's law.

    Formula:
        mu = exp(-z) / (c (exp(exp(-z)) - 1))
        where x is the exact age and z = (x - u) / c

    Constraints: The fit keeps u from 0 to 300 and c from 0.5 to 200.

    Source: Basellini, Canudas-Romo and Lenart (2019), "Location-scale models in demography: a
        useful re-parameterization of mortality models".
    """
    return Law.described_by(
        largest_ev, "Largest extreme value", hazards.largest_ev, IN_AGE, Classic(("u", "c"))
    )


@mortality_model(fit_law)
def min_gev() -> Law:
    """Fit the minimal generalised extreme value law: Gompertz's law with a shape parameter.

    k = 0 gives Gompertz's law. With a positive k, life ends at the age u + c / k, and a table caps
    the force of mortality at 10.

    Formula:
        mu = (1 - k z)^(-1/k - 1) / c
        where x is the exact age and z = (x - u) / c

    Constraints: The fit keeps u from 0 to 300, c from 0.5 to 200 and k from -1 to 1.

    Source: Basellini, Canudas-Romo and Lenart (2019), "Location-scale models in demography: a
        useful re-parameterization of mortality models".
    """
    return Law.described_by(
        min_gev,
        "Minimal GEV",
        hazards.min_gev,
        (*IN_AGE, _SHAPE),
        Classic(("u", "c", "k")),
        nested=(gompertz,),
    )


@mortality_model(fit_law)
def max_gev() -> Law:
    """Fit the maximal generalised extreme value law.

    k = 0 gives the largest extreme value law. With a negative k, life ends at the age u - c / k,
    and a table caps the force of mortality at 10.

    Formula:
        mu = h^(1 + k) / (c (exp(h) - 1)), h = (1 + k z)^(-1/k)
        where x is the exact age and z = (x - u) / c

    Constraints: The fit keeps u from 0 to 300, c from 0.5 to 200 and k from -1 to 1.

    Source: Basellini, Canudas-Romo and Lenart (2019), "Location-scale models in demography: a
        useful re-parameterization of mortality models".
    """
    return Law.described_by(
        max_gev,
        "Maximal GEV",
        hazards.max_gev,
        (*IN_AGE, _SHAPE),
        Classic(("u", "c", "k")),
        nested=(largest_ev,),
    )


@mortality_model(fit_law)
def weibull() -> Law:
    """Fit Weibull's law, in which mortality rises as a power of age.

    It is Gompertz's law for the logarithm of the age at death.

    Formula:
        mu = exp(w) / (c x)
        where x is the exact age and w = (log x - u) / c
        In its classic form, mu = a b (a x)^(b - 1)

    Constraints: The fit keeps u from 0 to 7 and c from 0.005 to 5.

    Source: Weibull (1951), "A statistical distribution function of wide applicability". The
        location-scale form is that of Basellini, Canudas-Romo and Lenart (2019).
    """
    return Law.described_by(
        weibull,
        "Weibull",
        hazards.weibull,
        IN_LOG_AGE,
        Classic(("a", "b"), _to_weibull, _from_weibull),
        in_log_age=True,
    )


def _to_weibull(u: Any, c: Any) -> tuple[Any, Any]:
    return np.exp(-u), 1 / c


def _from_weibull(a: Any, b: Any) -> tuple[Any, Any]:
    return -np.log(a), 1 / b
