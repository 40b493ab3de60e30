"""Continuing a table from its last age to 120.

Each rule is a straight line in log(mu / (1 - curvature mu)), so mu levels off at 1 / curvature.
Kannisto's curvature is 1 and Gompertz's 0; Beard's is estimated, once for all years.

The "steady" rule is Kannisto's for rates that are rough by age. Its line is not shifted to pass
through the last rate, and the ages at either end of those fitted get little weight, so that no
single cohort can move it far.
"""

import numpy as np

from xlmort.arrays import Floats, inclusive
from xlmort.findings import CLOSING_RULE, Finding, note
from xlmort.projection.extent import LAST_AGE
from xlmort.types import ClosingRule

CLOSING_RULES: tuple[ClosingRule, ...] = ("kannisto", "gompertz", "beard", "hold")
STEADY = "steady"
_BEARD_YEARS = 10


def closing_ages(first_age: int, last_age: int, rule: str) -> int:
    """How many ages the line is fitted to: the 20 oldest from 70 on, or none if under three.

    A table that ends from 50 to 78 takes its last ten, as a held rate there would be absurd.
    """
    youngest = max(last_age - 19, min(70, last_age - 9), first_age)
    count = last_age - youngest + 1
    return count if count >= 3 and last_age >= 50 and rule != "hold" else 0


def curvature_of(rates: Floats, first_age: int, rule: str) -> float:
    """A rule's curvature. Beard's best fits the mean log rates of the last ten years."""
    count = closing_ages(first_age, first_age + rates.shape[1] - 1, rule)
    oldest = rates[-_BEARD_YEARS:, -count:]
    if rule != "beard" or not count or not (np.isfinite(oldest) & (oldest > 0)).all():
        return float(rule != "gompertz")
    typical = np.exp(np.log(oldest).mean(axis=0))
    curvatures = np.linspace(0, 0.9 / oldest.max(), 901)[:, None]
    linear = np.log(typical / (1 - curvatures * typical))
    line = linear.mean(axis=1, keepdims=True) + _slopes(linear)[:, None] * _centred(count)
    misses = np.log(typical * (np.exp(-line) + curvatures))
    return float(curvatures[np.argmin((misses**2).sum(axis=1)), 0])


def close(
    rates: Floats, first_age: int, rule: str, curvature: float | None = None
) -> tuple[Floats, list[Finding]]:
    """Extend rates, years by ages, and say how.

    The line is fitted year by year, by least squares, and but for the steady rule is shifted to
    pass through the last rate. Where no rising line can be fitted, the last rate is held.
    """
    last_age = first_age + rates.shape[1] - 1
    if last_age >= LAST_AGE:
        return rates[:, : LAST_AGE - first_age + 1], []
    beyond = inclusive(1, LAST_AGE - last_age)
    tail = np.repeat(rates[:, -1:], beyond.size, axis=1)
    fitted = np.zeros(len(rates), dtype=np.bool_)
    if count := closing_ages(first_age, last_age, rule):
        curvature = curvature_of(rates, first_age, rule) if curvature is None else curvature
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            linear = np.log(rates[:, -count:] / (1 - curvature * rates[:, -count:]))
            start, slope = (
                _steady_line(linear) if rule == STEADY else (linear[:, -1], _slopes(linear))
            )
            fitted = np.isfinite(slope) & (slope > 0)
            line = start[fitted, None] + slope[fitted, None] * beyond
            tail[fitted] = 1 / (np.exp(-line) + curvature)
    notes = []
    if fitted.any():
        law = "a steady fit of Kannisto" if rule == STEADY else rule.title()
        notes.append(
            note(f"Ages {last_age + 1}-{LAST_AGE} are filled by {law}'s law.", CLOSING_RULE)
        )
    if not fitted.all() and np.isfinite(rates[~fitted, -1]).any():
        some = " in the years where no rising curve fits" if fitted.any() else ""
        notes.append(
            note(f"The rate at age {last_age} is held at all later ages{some}.", CLOSING_RULE)
        )
    return np.hstack([rates, tail]), notes


def _steady_line(values: Floats) -> tuple[Floats, Floats]:
    """Each row's line by weighted least squares: its value at the last age, and its slope."""
    count = values.shape[1]
    centred = _centred(count)
    weights = 1 - (2 * centred / (count + 1)) ** 2
    slopes = (values * (weights * centred)).sum(axis=1) / (weights @ centred**2)
    return (values * weights).sum(axis=1) / weights.sum() + slopes * centred[-1], slopes


def _centred(count: int) -> Floats:
    return np.linspace(1 - count, count - 1, count) / 2


def _slopes(values: Floats) -> Floats:
    centred = _centred(values.shape[1])
    return (values * centred).sum(axis=1) / (centred @ centred)
