"""The two likelihoods: Poisson deaths with a log link, and binomial ones with a logit link.

``at_risk`` is the central exposure E for the first, and the initial one, E + D/2, for the second.
"""

import numpy as np

from xlmort.arrays import Floats

LINKS = ("log", "logit")
DESCRIPTIONS = {
    "log": "Poisson deaths on central exposure; log mu",
    "logit": "binomial deaths on initial exposure (central + deaths / 2); logit q",
}


def at_risk_of(link: str, deaths: Floats, exposure: Floats) -> Floats:
    """The exposure that the link calls for, from the central exposure."""
    return exposure + deaths / 2 if link == "logit" else exposure


def force(link: str, eta: Floats) -> Floats:
    """The force of mortality whose link is eta."""
    return np.logaddexp(0, eta) if link == "logit" else np.exp(eta)


def linked(link: str, deaths: Floats, at_risk: Floats) -> Floats:
    """The link of the crude rates. The caller keeps them off 0, and for the logit off 1."""
    return np.log(deaths / (at_risk - deaths if link == "logit" else at_risk))


def expected_deaths(link: str, at_risk: Floats, mu: Floats) -> Floats:
    """The expected deaths, which are 0 where nobody is at risk, even if there is no rate."""
    return np.where(at_risk > 0, at_risk * (-np.expm1(-mu) if link == "logit" else mu), 0.0)


def variances(link: str, at_risk: Floats, expected: Floats) -> Floats:
    """The variance of each cell's deaths."""
    return expected * (1 - expected / np.maximum(at_risk, 1e-300)) if link == "logit" else expected


def deviances(link: str, deaths: Floats, at_risk: Floats, expected: Floats) -> Floats:
    """Each cell's deviance, 2 [D log(D / expected) - (D - expected)].

    For the logit link, the same expression for the survivors is added.
    """
    total = _poisson_deviances(deaths, expected)
    if link == "logit":
        total += _poisson_deviances(at_risk - deaths, at_risk - expected)
    return np.maximum(total, 0.0)


def log_likelihoods(link: str, deaths: Floats, at_risk: Floats, expected: Floats) -> Floats:
    """Each cell's log-likelihood, with its constant term.

    Deaths and lives need not be whole numbers, and are rounded only in the binomial coefficient.
    """
    from scipy.special import gammaln, xlogy

    if link == "log":
        return xlogy(deaths, expected) - expected - gammaln(deaths + 1)
    q = expected / np.maximum(at_risk, 1e-300)
    lives, died = np.round(at_risk), np.round(deaths)
    choices = gammaln(lives + 1) - gammaln(died + 1) - gammaln(lives - died + 1)
    return xlogy(deaths, q) + xlogy(at_risk - deaths, 1 - q) + choices


def _poisson_deviances(observed: Floats, expected: Floats) -> Floats:
    floored = np.maximum(expected, 1e-300)
    ratio = np.divide(observed, floored, out=np.ones_like(observed), where=observed > 0)
    return 2 * (observed * np.log(ratio) - observed + expected)
