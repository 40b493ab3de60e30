"""The AG model's two ways to continue its rates from the last fitted age to 120.

Both use Kannisto's law as the least-squares line in logit mu at the eleven oldest fitted ages,
which in the standard are 80-90. The line is not shifted to pass through the last of them.
"""

from dataclasses import dataclass

import numpy as np

from xlmort.arrays import Floats, Ints, inclusive
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful
from xlmort.names import runs
from xlmort.projection.extent import LAST_AGE

YEARLY, PARAMETERS = "yearly", "parameters"
CLOSING_AGES = 11
# The logit needs a rate between 0 and 1, which an extreme simulated path may leave.
_LOWEST_RATE, _HIGHEST_RATE = 1e-100, 1 - 1e-9
# The most that a move of one standard deviation in kappa may change a closed log rate.
_LARGEST_SWING = 0.5


@dataclass(frozen=True, eq=False)
class AgeParameters:
    """One sex's A, B, alpha and beta, each by age."""

    A: Floats
    B: Floats
    alpha: Floats
    beta: Floats


def line_weights(steps: Ints) -> Floats:
    """The weights, steps by closing ages, that read the line so many years past the last age."""
    centred = np.arange(CLOSING_AGES) - (CLOSING_AGES - 1) / 2
    return 1 / CLOSING_AGES + np.outer(steps + centred[-1], centred) / (centred @ centred)


def kannisto(oldest: Floats, weights: Floats) -> Floats:
    """Continue rates whose first axis is the closing ages, to the ages that the weights are for."""
    rates = oldest.clip(_LOWEST_RATE, _HIGHEST_RATE)
    line = weights @ np.log(rates / (1 - rates))
    return np.asarray(1 / (1 + np.exp(-line.clip(-700, 700))))


def closed_parameters(
    fitted: AgeParameters, last_age: int, trend: float, kappa: Floats, whose: str
) -> tuple[AgeParameters, list[Finding]]:
    """Extend the parameters to 120, from K in the last fitted year (``trend``) and kappa by year.

    log B continues its line. A makes the pool's rates in that year follow Kannisto's law, alpha
    falls straight to 0 at 120, and beta makes the country's rates follow that law too. If the last
    kappa is too near 0 for that, alpha and beta change roles, with a warning.
    """
    steps = inclusive(1, LAST_AGE - last_age)
    if not steps.size:
        return fitted, []
    weights, oldest = line_weights(steps), slice(-CLOSING_AGES, None)
    if (not_positive := fitted.B[oldest] <= 0).any():
        ages = inclusive(last_age - CLOSING_AGES + 1, last_age)[not_positive]
        raise InputError(
            f"closing=parameters takes the log of B, which for {whose} is not positive at ages "
            f"{runs(ages)}: the reference's mortality there has not moved with that at other ages. "
            "Use closing=yearly, or a larger reference."
        )
    pool = (fitted.A + fitted.B * trend)[oldest]
    country = pool + (fitted.alpha + fitted.beta * kappa[-1])[oldest]
    closed_pool, closed_country = (
        np.log(kannisto(np.exp(logs), weights)) for logs in (pool, country)
    )
    loading = np.exp(weights @ np.log(fitted.B[oldest]))
    fading = 1 - steps / steps[-1]
    alpha = fitted.alpha[-1] * fading
    gap = closed_country - closed_pool - alpha
    warnings = []
    if np.abs(gap).max() * kappa.std() < _LARGEST_SWING * abs(kappa[-1]):
        beta = gap / kappa[-1]
    else:
        beta = fitted.beta[-1] * fading
        alpha = closed_country - closed_pool - beta * kappa[-1]
        warnings.append(
            doubtful(
                f"closing=parameters divides by the last kappa, which for {whose} is too near 0: "
                f"it is {kappa[-1]:.2g}, against a standard deviation of {kappa.std():.2g}. Above "
                f"age {last_age} beta falls straight to 0 instead, and alpha makes up the rest. "
                "That departs from the published method, so compare with closing=yearly."
            )
        )
    closed = AgeParameters(
        np.append(fitted.A, closed_pool - loading * trend),
        np.append(fitted.B, loading),
        np.append(fitted.alpha, alpha),
        np.append(fitted.beta, beta),
    )
    return closed, warnings
