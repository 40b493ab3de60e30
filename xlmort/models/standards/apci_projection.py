"""Projecting the age-period-cohort improvement model. An improvement here is a fall in log m."""

from dataclasses import dataclass

import numpy as np

from xlmort.arrays import Floats, Ints, inclusive
from xlmort.models.standards.apci_estimation import ApciEstimate
from xlmort.models.standards.assumptions import AgeCurve, converged_part_way
from xlmort.projection.extent import LAST_AGE

# No improvement is left at this age.
FADED_AGE = 110
# A long-term rate, an addition or a slope that is given as one number has this shape by age.
TAPER = AgeCurve((85, FADED_AGE), (1, 0))
AGE_CONVERGENCE = AgeCurve((50, 60, 80, 95), (10, 20, 20, 5))
COHORT_CONVERGENCE = AgeCurve((20, 50, 60, 95, 105, 110), (10, 40, 40, 5, 5, 0))
OVERLAY_START = 2020
_YOUNGEST_COHORT = 20


@dataclass(frozen=True)
class Convergence:
    """How the last year's improvements run into the long-term rate."""

    long_term_rate: AgeCurve
    addition: AgeCurve
    slope: AgeCurve
    age_periods: AgeCurve
    cohort_periods: AgeCurve


def overlay_shares(years: Ints, half_life: float | None) -> Floats:
    """The share of the pandemic overlay that is in force in each year."""
    if half_life is None:
        return np.zeros(years.size)
    elapsed = years - OVERLAY_START
    return np.where(elapsed >= 0, 0.5 ** (np.maximum(elapsed, 0) / half_life), 0.0)


def faded(values: Floats, fitted_ages: Ints) -> Floats:
    """Values by fitted age, continued to 120 by falling in a straight line to 0 at 110."""
    last = int(fitted_ages[-1])
    shares = np.interp(inclusive(last + 1, LAST_AGE), (last, max(FADED_AGE, last + 1)), (1, 0))
    return np.concatenate([values, values[..., -1:] * shares], axis=-1)


def initial_improvements(estimate: ApciEstimate, fitted_ages: Ints) -> tuple[Floats, Floats]:
    """The last year's age-period part and cohort part, by age to 120, before any addition."""
    age_period = -estimate.beta + estimate.kappa[-2] - estimate.kappa[-1]
    cohort = -np.diff(estimate.gamma)[::-1][: fitted_ages.size]
    return faded(age_period, fitted_ages), faded(cohort, fitted_ages)


def projected_improvements(
    estimate: ApciEstimate, fitted_ages: Ints, convergence: Convergence, horizon: int
) -> tuple[Floats, Floats]:
    """The age-period and the cohort parts in the years after the data, as years by ages to 120."""
    ages, ahead = inclusive(fitted_ages[0], LAST_AGE), inclusive(1, horizon)[:, None]
    age_period, cohort = initial_improvements(estimate, fitted_ages)
    by_age = converged_part_way(
        age_period + convergence.addition.at(ages),
        convergence.long_term_rate.at(ages),
        convergence.slope.at(ages),
        convergence.age_periods.at(ages),
        ahead,
    )
    # Each cohort is known by its age in the last year. Those too young to be fitted have no part.
    last_ages = ages - ahead
    known = last_ages >= max(ages[0], _YOUNGEST_COHORT)
    starts = np.where(known, cohort[np.maximum(last_ages - ages[0], 0)], 0.0)
    periods = convergence.cohort_periods.at(last_ages)
    return by_age, converged_part_way(starts, 0.0, 0.0, periods, ahead)


def projected_log_rates(
    estimate: ApciEstimate, fitted_ages: Ints, convergence: Convergence, horizon: int
) -> Floats:
    """log m with no overlay, from the first fitted year to ``horizon`` years after the last.

    Above the fitted ages, the last year follows the line through its two oldest ages, and earlier
    years differ from it by the oldest age's improvements, faded.
    """
    latest = estimate.log_rates[-1]
    beyond = inclusive(1, LAST_AGE - fitted_ages[-1])
    extended = np.concatenate([latest, latest[-1] + (latest[-1] - latest[-2]) * beyond])
    past = extended + faded(estimate.log_rates - latest, fitted_ages)
    age_period, cohort = projected_improvements(estimate, fitted_ages, convergence, horizon)
    return np.concatenate([past, extended - np.cumsum(age_period + cohort, axis=0)])
