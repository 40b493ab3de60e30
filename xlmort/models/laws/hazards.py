"""Each law's log hazard, with its gradient on request.

A function takes exact ages and the working parameters: u, log c, and then the law's others. They
broadcast together. z = (x - u) / c throughout. Past the end of life the log hazard is infinite, and
callers silence the floating-point warnings that come with that.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from xlmort.arrays import Floats

# A simulation needs no gradient, so it comes as a function: of the log hazard, by each parameter.
LogHazard = tuple[Floats, Callable[[], list[Any]]]
Hazard = Callable[..., LogHazard]

_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


def _located(standard: Hazard, x: Floats, u: Floats, log_c: Floats, *others: Floats) -> LogHazard:
    """mu(x) = standard(z) / c. The standard's gradient is by z, and then by its own parameters."""
    b = np.exp(-log_c)
    z = (x - u) * b
    value, slopes = standard(z, *others)

    def gradient() -> list[Any]:
        by_z, *rest = slopes()
        return [-b * by_z, -1 - z * by_z, *rest]

    return value - log_c, gradient


def _in_log_age(located: Hazard, x: Floats, *parameters: Floats) -> LogHazard:
    """The hazard at x if the logarithm of the age at death follows the ``located`` law."""
    value, gradient = located(np.log(x), *parameters)
    return value - np.log(x), gradient


def _smallest_extreme(z: Floats) -> LogHazard:
    return z, lambda: [1.0]


def _logistic(z: Floats) -> LogHazard:
    odds = np.exp(z)
    return -np.log1p(1 / odds), lambda: [1 / (1 + odds)]


def _normal(z: Floats) -> LogHazard:
    from scipy.special import log_ndtr

    value = -z * z / 2 - _LOG_ROOT_TWO_PI - log_ndtr(-z)
    return value, lambda: [np.exp(value) - z]


def _largest_extreme(z: Floats) -> LogHazard:
    h = np.maximum(np.exp(-z), 1e-300)
    ratio = h / -np.expm1(-h)
    return np.log(ratio) - h, lambda: [ratio - 1]


def _generalised(standard: Hazard, z: Floats, k: Floats) -> LogHazard:
    """The hazard of z, if y = log(1 + k z) / k has the standard one."""
    k = np.where(k == 0, 1e-100, k)
    stretch = 1 + k * z
    y = np.log1p(k * z) / k
    value, slopes = standard(y)

    def gradient() -> list[Any]:
        by_y = slopes()[0] - k
        y_by_k = np.where(np.abs(k) < 1e-7, -z * z / 2, (z / stretch - y) / k)
        return [by_y / stretch, by_y * y_by_k - y]

    # Nobody dies before a first age, and nobody outlives a last one.
    return np.where(stretch > 0, value - k * y, np.copysign(np.inf, z)), gradient


def _minimal_gev(z: Floats, k: Floats) -> LogHazard:
    value, slopes = _generalised(_smallest_extreme, z, -k)
    return value, lambda: [sign * slope for sign, slope in zip((1, -1), slopes(), strict=True)]


def _maximal_gev(z: Floats, k: Floats) -> LogHazard:
    return _generalised(_largest_extreme, z, k)


gompertz = partial(_located, _smallest_extreme)
logistic = partial(_located, _logistic)
normal = partial(_located, _normal)
largest_ev = partial(_located, _largest_extreme)
min_gev = partial(_located, _minimal_gev)
max_gev = partial(_located, _maximal_gev)
weibull = partial(_in_log_age, gompertz)
log_logistic = partial(_in_log_age, logistic)
log_normal = partial(_in_log_age, normal)


def kannisto(x: Floats, u: Floats, log_c: Floats) -> LogHazard:
    """expit(z): the logistic law, levelling off at 1 and not at 1 / c."""
    value, slopes = logistic(x, u, log_c)
    return value + log_c, lambda: [slope + j for j, slope in enumerate(slopes())]


def gamma_gompertz(x: Floats, u: Floats, log_c: Floats, g: Floats) -> LogHazard:
    """exp(z) / (c (1 + g H)), where H = exp(z) - exp(-u / c) is Gompertz's cumulative hazard."""
    b = np.exp(-log_c)
    z = (x - u) * b
    grown, at_birth = np.exp(z), np.exp(-u * b)
    selection = np.maximum(1 + g * (grown - at_birth), 0)

    def gradient() -> list[Any]:
        by_scale = g * (z * grown + u * b * at_birth) / selection - z - 1
        return [-b / selection, by_scale, (at_birth - grown) / selection]

    return z - log_c - np.log(selection), gradient


def makeham(x: Floats, u: Floats, log_c: Floats, m: Floats) -> LogHazard:
    """m + exp(z) / c."""
    b = np.exp(-log_c)
    z = (x - u) * b
    ageing = b * np.exp(z)
    total = m + ageing

    def gradient() -> list[Any]:
        share = ageing / total
        return [-b * share, (-1 - z) * share, 1 / total]

    return np.log(total), gradient


def _levelled(rising: LogHazard, x: Floats, u: Floats, log_c: Floats, g: Floats) -> LogHazard:
    """A hazard divided by 1 + g exp(z)."""
    b = np.exp(-log_c)
    z = (x - u) * b
    grown = np.exp(z)
    divisor = np.maximum(1 + g * grown, 0)

    def gradient() -> list[Any]:
        by_u, by_scale, *rest = rising[1]()
        part = grown / divisor
        return [by_u + g * b * part, by_scale + g * z * part, *rest, -part]

    return rising[0] - np.log(divisor), gradient


def beard(x: Floats, u: Floats, log_c: Floats, g: Floats) -> LogHazard:
    """exp(z) / (c (1 + g exp(z)))."""
    return _levelled(gompertz(x, u, log_c), x, u, log_c, g)


def perks(x: Floats, u: Floats, log_c: Floats, m: Floats, g: Floats) -> LogHazard:
    """(m + exp(z) / c) / (1 + g exp(z))."""
    return _levelled(makeham(x, u, log_c, m), x, u, log_c, g)


def siler(x: Floats, u: Floats, log_c: Floats, m: Floats, log_a1: Floats, b1: Floats) -> LogHazard:
    """a1 exp(-b1 x) + m + exp(z) / c."""
    childhood = np.exp(log_a1 - b1 * x)
    value, slopes = makeham(x, u, log_c, m + childhood)

    def gradient() -> list[Any]:
        *adult, by_m = slopes()
        return [*adult, by_m, childhood * by_m, -x * childhood * by_m]

    return value, gradient


def heligman_pollard(x: Floats, u: Floats, log_c: Floats, *logs: Floats) -> LogHazard:
    """q / (1 - q) = A^((x + B)^C) + D exp(-E log(x / F)^2) + G H^x, and mu = -log(1 - q).

    The parameters are the logarithms of A to F, with G H^x written as exp(z) / c.
    """
    log_a, log_b, log_power, log_d, log_e, log_f = logs
    shift, power, narrowness, b = np.exp(log_b), np.exp(log_power), np.exp(log_e), np.exp(-log_c)
    z, log_age = (x - u) * b, np.log(x + shift)
    exponent = np.exp(power * log_age)
    distance = np.log(np.where(x > 0, x, 1.0)) - log_f
    childhood, ageing = np.exp(log_a * exponent), b * np.exp(z)
    hump = np.exp(log_d - narrowness * distance**2) * (x > 0)
    odds = childhood + hump + ageing
    mu = np.log1p(odds)

    def gradient() -> list[Any]:
        by_odds = 1 / (mu * (1 + odds))
        old, by_a, by_d = ageing * by_odds, childhood * exponent * by_odds, hump * by_odds
        young, pull = by_a * (log_a * power), by_d * distance * narrowness
        by_childhood = [by_a, young * shift / (x + shift), young * log_age]
        return [-b * old, (-1 - z) * old, *by_childhood, by_d, -pull * distance, 2 * pull]

    return np.log(mu), gradient
