"""The laws of Gompertz (1825) and Makeham (1860), and Gompertz's with gamma frailty."""

from typing import Any

import numpy as np

from xlmort.models.description import mortality_model
from xlmort.models.laws import hazards
from xlmort.models.laws.law import BACKGROUND, IN_AGE, LEVELLING, Classic, Law
from xlmort.models.laws.model import fit_law


@mortality_model(fit_law)
def gompertz() -> Law:
    """Fit Gompertz's law, in which mortality rises exponentially with age.

    u is the modal age at death, and c says how spread out the deaths are. A law is fitted to each
    year of each sex by Poisson likelihood, and u and log c are forecast as a random walk with
    drift.

    Formula:
        mu = exp(z) / c
        where x is the exact age and z = (x - u) / c
        In its classic form, mu = a exp(b x)

    Constraints: The fit keeps u from 0 to 300 and c from 0.5 to 200.

    Source: Gompertz (1825), "On the nature of the function expressive of the law of human
        mortality". The location-scale form is that of Basellini, Canudas-Romo and Lenart (2019).
    """
    return Law.described_by(
        gompertz,
        "Gompertz",
        hazards.gompertz,
        IN_AGE,
        Classic(("a", "b"), to_exponential, from_exponential),
    )


@mortality_model(fit_law)
def gamma_gompertz() -> Law:
    """Fit the gamma-Gompertz law: Gompertz's law for lives with gamma-distributed frailty.

    The frail die first, so the population's rates level off at old ages. g is the variance of
    frailty at birth, and g = 0 gives Gompertz's law.

    Formula:
        mu = exp(z) / (c (1 + g (exp(z) - exp(-u / c))))
        where x is the exact age and z = (x - u) / c
        In its classic form, mu = a exp(b x) / (1 + g (a / b) (exp(b x) - 1))

    Constraints: The fit keeps u from 0 to 300, c from 0.5 to 200 and g from 0 to 50.

    Source: Vaupel, Manton and Stallard (1979), "The impact of heterogeneity in individual frailty
        on the dynamics of mortality". The location-scale form is that of Basellini, Canudas-Romo
        and Lenart (2019).
    """
    return Law.described_by(
        gamma_gompertz,
        "Gamma-Gompertz",
        hazards.gamma_gompertz,
        (*IN_AGE, LEVELLING),
        Classic(("a", "b", "g"), to_exponential, from_exponential),
        nested=(gompertz,),
    )


@mortality_model(fit_law)
def makeham() -> Law:
    """Fit Makeham's law: Gompertz's law plus a rate m that does not depend on age.

    m = 0 gives Gompertz's law, and a fit often lies at that bound.

    Formula:
        mu = m + exp(z) / c
        where x is the exact age and z = (x - u) / c
        In its classic form, mu = A + B C^x

    Constraints: The fit keeps u from 0 to 300, c from 0.5 to 200 and m from 0 to 1.

    Source: Makeham (1860), "On the law of mortality and the construction of annuity tables".
    """
    return Law.described_by(
        makeham,
        "Makeham",
        hazards.makeham,
        (*IN_AGE, BACKGROUND),
        Classic(("A", "B", "C"), _to_makeham, _from_makeham),
        nested=(gompertz,),
    )


def to_exponential(u: Any, c: Any, *others: Any) -> tuple[Any, ...]:
    """a and b such that a exp(b x) = exp(z) / c, followed by the other parameters."""
    return np.exp(-u / c) / c, 1 / c, *others


def from_exponential(a: Any, b: Any, *others: Any) -> tuple[Any, ...]:
    """u and c such that exp(z) / c = a exp(b x), followed by the other parameters."""
    return np.log(b / a) / b, 1 / b, *others


def to_power(u: Any, c: Any) -> tuple[Any, Any]:
    """B and C such that B C^x = exp(z) / c."""
    return np.exp(-u / c) / c, np.exp(1 / c)


def from_power(level: Any, base: Any) -> tuple[Any, ...]:
    """u and c such that exp(z) / c = level base^x."""
    return from_exponential(level, np.log(base))


def _to_makeham(u: Any, c: Any, m: Any) -> tuple[Any, ...]:
    return m, *to_power(u, c)


def _from_makeham(m: Any, level: Any, base: Any) -> tuple[Any, ...]:
    return *from_power(level, base), m
