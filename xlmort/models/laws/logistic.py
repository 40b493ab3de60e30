"""The laws that level off at old ages: Kannisto, logistic, log-logistic, Beard and Perks."""

from typing import Any

import numpy as np

from xlmort.models.description import mortality_model
from xlmort.models.laws import hazards
from xlmort.models.laws.gompertz import (
    from_exponential,
    from_power,
    gompertz,
    makeham,
    to_exponential,
    to_power,
)
from xlmort.models.laws.law import BACKGROUND, IN_AGE, IN_LOG_AGE, LEVELLING, Classic, Law
from xlmort.models.laws.model import fit_law


@mortality_model(fit_law)
def kannisto() -> Law:
    """Fit Kannisto's law, a logistic curve in which the force of mortality levels off at 1.

    u is the age at which the force of mortality is one half.

    Formula:
        mu = 1 / (1 + exp(-z))
        where x is the exact age and z = (x - u) / c
        In its classic form, mu = 1 / (1 + exp(-a - b x))

    Constraints: The fit keeps u from 0 to 300 and c from 0.5 to 200.

    Source: Thatcher, Kannisto and Vaupel (1998), "The force of mortality at ages 80 to 120". The
        location-scale form is that of Basellini, Canudas-Romo and Lenart (2019).
    """
    return Law.described_by(
        kannisto, "Kannisto", hazards.kannisto, IN_AGE, Classic(("a", "b"), _to_line, _from_line)
    )


@mortality_model(fit_law)
def logistic() -> Law:
    """Fit the logistic law, in which the age at death has a logistic distribution.

    The force of mortality levels off at 1 / c.

    Formula:
        mu = 1 / (c (1 + exp(-z)))
        where x is the exact age and z = (x - u) / c
        In its classic form, mu = b / (1 + exp(-a - b x))

    Constraints: The fit keeps u from 0 to 300 and c from 0.5 to 200.

    Source: Basellini, Canudas-Romo and Lenart (2019), "Location-scale models in demography: a
        useful re-parameterization of mortality models".
    """
    return Law.described_by(
        logistic, "Logistic", hazards.logistic, IN_AGE, Classic(("a", "b"), _to_line, _from_line)
    )


@mortality_model(fit_law)
def log_logistic() -> Law:
    """Fit the log-logistic law, in which the log of the age at death is logistic.

    The force of mortality levels off and then falls at old ages, so its forecasts are often flagged
    as not credible.

    Formula:
        mu = 1 / (c x (1 + exp(-w)))
        where x is the exact age and w = (log x - u) / c
        In its classic form, mu = b / (x (1 + exp(-a - b log x)))

    Constraints: The fit keeps u from 0 to 7 and c from 0.005 to 5.

    Source: Basellini, Canudas-Romo and Lenart (2019), "Location-scale models in demography: a
        useful re-parameterization of mortality models".
    """
    return Law.described_by(
        log_logistic,
        "Log-logistic",
        hazards.log_logistic,
        IN_LOG_AGE,
        Classic(("a", "b"), _to_line, _from_line),
        in_log_age=True,
    )


@mortality_model(fit_law)
def beard() -> Law:
    """Fit Beard's law: Gompertz's law, levelling off at old ages.

    The force of mortality levels off at 1 / (g c), and g = 0 gives Gompertz's law.

    Formula:
        mu = exp(z) / (c (1 + g exp(z)))
        where x is the exact age and z = (x - u) / c
        In its classic form, mu = a exp(b x) / (1 + k a exp(b x))

    Constraints: The fit keeps u from 0 to 300, c from 0.5 to 200 and g from 0 to 50.

    Source: Beard (1971), "Some aspects of theories of mortality, cause of death analysis,
        forecasting and stochastic processes".

    ages: The ages to fit, as (60, 100) or "60-100". By default they are 60 and over. Age bands are
        refused, and an open group from 105 or later counts as its first age.
    """
    return Law.described_by(
        beard,
        "Beard",
        hazards.beard,
        (*IN_AGE, LEVELLING),
        Classic(("a", "b", "k"), _to_beard, _from_beard),
        nested=(gompertz,),
        first_age=60,
    )


@mortality_model(fit_law)
def perks() -> Law:
    """Fit Perks's law: Makeham's law, levelling off at old ages.

    The force of mortality levels off at 1 / (g c). g = 0 gives Makeham's law, and m = 0 gives
    Beard's.

    Formula:
        mu = (m + exp(z) / c) / (1 + g exp(z))
        where x is the exact age and z = (x - u) / c
        In its classic form, mu = (A + B C^x) / (1 + D C^x)

    Constraints: The fit keeps u from 0 to 300, c from 0.5 to 200, m from 0 to 1 and g from 0 to 50.

    Source: Perks (1932), "On some experiments in the graduation of mortality statistics".
    """
    return Law.described_by(
        perks,
        "Perks",
        hazards.perks,
        (*IN_AGE, BACKGROUND, LEVELLING),
        Classic(("A", "B", "C", "D"), _to_perks, _from_perks),
        nested=(makeham, beard),
    )


def _to_line(u: Any, c: Any) -> tuple[Any, Any]:
    """a and b such that z = a + b x, or w = a + b log x."""
    return -u / c, 1 / c


def _from_line(a: Any, b: Any) -> tuple[Any, Any]:
    return -a / b, 1 / b


def _to_beard(u: Any, c: Any, g: Any) -> tuple[Any, ...]:
    return to_exponential(u, c, g * c)


def _from_beard(a: Any, b: Any, k: Any) -> tuple[Any, ...]:
    return from_exponential(a, b, k * b)


def _to_perks(u: Any, c: Any, m: Any, g: Any) -> tuple[Any, ...]:
    return m, *to_power(u, c), g * np.exp(-u / c)


def _from_perks(m: Any, level: Any, base: Any, d: Any) -> tuple[Any, ...]:
    return *from_power(level, base), m, d * np.log(base) / level
