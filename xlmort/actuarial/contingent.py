"""Valuing anything that depends on one or two lives, payment by payment.

It takes any age, date, curve and rule within the year. The plainest annuities have a faster kernel.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from xlmort.actuarial.courses import WITHIN_YEAR, Course
from xlmort.actuarial.lives import Lives
from xlmort.actuarial.payments import NOT_FINITE, Payments
from xlmort.arguments import numbers
from xlmort.arrays import Floats
from xlmort.errors import InputError
from xlmort.limits import MOST_CASES, MOST_VALUES_ON_A_PATH, check_request
from xlmort.names import choose
from xlmort.projection.basis import shaped
from xlmort.projection.query import Blocks, Query

_LONGEST_TERM = 1000


@dataclass(frozen=True, eq=False)
class Status:
    """One case's lives on a block of paths."""

    courses: Sequence[Course]
    rates: Sequence[Floats]
    uniform: bool

    def alive(self, times: Any, life: int = 0) -> Floats:
        """The probability that a life survives to each time, as an array of times by paths."""
        if self.rates[life].shape[1] > 1:
            check_request(np.size(times), MOST_VALUES_ON_A_PATH, "payments on each path")
        return self.courses[life].survival(self.rates[life], np.atleast_1d(times), self.uniform)

    @property
    def breaks(self) -> list[Floats]:
        """The times at which a force of mortality changes."""
        breaks = [course.starts for course in self.courses]
        if self.uniform:
            breaks += [
                course.starts[-1] - course.gone[-1] % 1 + np.arange(1, 200)
                for course in self.courses
            ]
        return breaks

    def end(self, payments: Payments, start: float, term: float, escalation: float = 0.0) -> float:
        """When a term ends, or when whole-life payments have died away."""
        if term < math.inf:
            return start + term
        tail = payments.years_to_vanish(
            min(float(rates[-1].min()) for rates in self.rates), escalation
        )
        return (
            start
            + math.ceil(max(0.0, *(course.starts[-1] - start for course in self.courses)))
            + tail
        )


@dataclass(frozen=True, eq=False)
class Valuing:
    """A Query on a source, and the shape of its values."""

    lives: Lives
    query: Query
    shape: tuple[int, ...]

    def values(self) -> Any:
        """The values in that shape. A Simulation adds a first axis of paths."""
        values = self.lives.source.answer(self.query)
        if not np.isfinite(values).all():
            raise InputError(NOT_FINITE)
        return shaped(values, self.shape)


def is_uniform(within_year: str) -> bool:
    """Whether deaths are spread evenly over each year of age."""
    aliases = {"uniform": WITHIN_YEAR[1], "udd": WITHIN_YEAR[1], "constant": WITHIN_YEAR[0]}
    return choose(within_year, WITHIN_YEAR, "within_year", aliases) == WITHIN_YEAR[1]


def durations(values: Any, what: str) -> Floats:
    """Checked lengths of time in years. None means no end, and becomes infinity."""
    if values is None:
        return np.array(math.inf)
    years = numbers(values, what)
    if (bad := years[(years < 0) | (years > _LONGEST_TERM)]).size:
        raise InputError(f"{what} must be 0 to {_LONGEST_TERM:,} years, not {bad[0]:g}.")
    return years


def common_shape(lives: Sequence[Lives], terms: Sequence[Floats]) -> tuple[int, ...]:
    """The shape of the lives and their terms, when they are broadcast together."""
    try:
        shape = np.broadcast_shapes(
            *(life.ages.shape for life in lives), *(term.shape for term in terms)
        )
    except ValueError:
        raise InputError(
            "give one value of each term and second age, or one for each age."
        ) from None
    lives[0].source.check_room(math.prod(shape))
    return shape


def case_by_case(
    lives: Sequence[Lives], terms: Sequence[Floats], uniform: bool, value: Callable[..., Floats]
) -> Valuing:
    """The valuation of any benefit, one combination of lives and terms at a time.

    ``value(status, *terms)`` gives one case's value on each path.
    """
    shape, extent = common_shape(lives, terms), lives[0].source.extent
    check_request(math.prod(shape), MOST_CASES, "values that are worked out one by one")
    cases = list(zip(*(life.courses(shape) for life in lives), strict=True))
    spread = [np.broadcast_to(term, shape).ravel().tolist() for term in terms]
    wanted = {life.stratum: np.zeros(extent.shape, dtype=np.bool_) for life in lives}
    for courses in cases:
        for life, course in zip(lives, courses, strict=True):
            wanted[life.stratum][course.years, course.ages] = True
    compute = partial(_each_case, [life.stratum for life in lives], cases, spread, uniform, value)
    return Valuing(lives[0], Query(extent, wanted, compute), shape)


def _each_case(
    strata: Sequence[int],
    cases: Sequence[Sequence[Course]],
    terms: Sequence[Sequence[float]],
    uniform: bool,
    value: Callable[..., Floats],
    blocks: Blocks,
) -> Floats:
    blocks_of_lives = [blocks[stratum] for stratum in strata]
    values = np.empty((len(cases), blocks_of_lives[0][0].shape[1]))
    for i, courses in enumerate(cases):
        rates = [
            block[rows[c.years, c.ages]]
            for (block, rows), c in zip(blocks_of_lives, courses, strict=True)
        ]
        values[i] = value(Status(courses, rates, uniform), *(term[i] for term in terms))
    return values
