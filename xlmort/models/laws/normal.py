"""The normal and log-normal laws (Basellini, Canudas-Romo and Lenart, 2019)."""

from xlmort.models.description import mortality_model
from xlmort.models.laws import hazards
from xlmort.models.laws.law import IN_AGE, IN_LOG_AGE, Classic, Law
from xlmort.models.laws.model import fit_law


@mortality_model(fit_law)
def normal() -> Law:
    """Fit the normal law, in which the age at death has a normal distribution.

    u is the mean of that distribution and c its standard deviation. The classic form calls them
    mean and sd.

    Formula:
        mu = phi(z) / (c Phi(-z))
        where x is the exact age and z = (x - u) / c,
        and phi and Phi are the standard normal density and distribution function
        In its classic form, the age at death is normal

    Constraints: The fit keeps u from 0 to 300 and c from 0.5 to 200.

    Source: Basellini, Canudas-Romo and Lenart (2019), "Location-scale models in demography: a
        useful re-parameterization of mortality models".
    """
    return Law.described_by(normal, "Normal", hazards.normal, IN_AGE, Classic(("mean", "sd")))


@mortality_model(fit_law)
def log_normal() -> Law:
    """Fit the log-normal law, in which the log of the age at death is normal.

    u is the mean of that logarithm and c its standard deviation. The classic form calls them mean
    and sd. The force of mortality levels off or falls at old ages, so its forecasts are often
    flagged as not credible.

    Formula:
        mu = phi(w) / (c x Phi(-w))
        where x is the exact age and w = (log x - u) / c,
        and phi and Phi are the standard normal density and distribution function
        In its classic form, the logarithm of the age at death is normal

    Constraints: The fit keeps u from 0 to 7 and c from 0.005 to 5.

    Source: Basellini, Canudas-Romo and Lenart (2019), "Location-scale models in demography: a
        useful re-parameterization of mortality models".
    """
    return Law.described_by(
        log_normal,
        "Log-normal",
        hazards.log_normal,
        IN_LOG_AGE,
        Classic(("mean", "sd")),
        in_log_age=True,
    )
