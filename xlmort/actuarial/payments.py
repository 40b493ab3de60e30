"""When an annuity pays, and how much."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from xlmort.actuarial.interest import Curve, as_curve
from xlmort.arguments import whole_number
from xlmort.arrays import Flags, Floats
from xlmort.errors import InputError
from xlmort.names import choose
from xlmort.types import Timing

TIMINGS: tuple[Timing, ...] = ("due", "immediate", "continuous")
FREQUENCIES = {"annual": 1, "half-yearly": 2, "quarterly": 4, "monthly": 12}
FREQUENCIES |= {"fortnightly": 26, "weekly": 52, "daily": 365}
_OTHER_WORDS = dict.fromkeys(("annually", "yearly"), "annual")
_OTHER_WORDS |= dict.fromkeys(("semi-annual", "semi-annually", "six-monthly"), "half-yearly")
_LEAST_DECAY = 0.01
NOT_FINITE = (
    "the value is not finite: the rate at age 120, which holds for ever, is too low for this rate "
    "of interest. End the table with q = 1, or give a term."
)
# Gauss-Legendre on (0, 1). Between birthdays it integrates survival to the last digits.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)
NODES, WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2
_SLACK = 1e-9


def payments_a_year(frequency: Any) -> int:
    """The number of payments a year, from that number or from a word such as "monthly"."""
    if isinstance(frequency, str):
        return FREQUENCIES[choose(frequency, FREQUENCIES, "frequency", _OTHER_WORDS)]
    return whole_number(frequency, "frequency", 1, 365)


@dataclass(frozen=True, eq=False)
class Schedule:
    """Payments at ``times`` from now. ``certain`` marks those within a guarantee."""

    times: Floats
    amounts: Floats
    certain: Flags


@dataclass(frozen=True, eq=False)
class Payments:
    """How a pension of 1 a year is paid and discounted."""

    curve: Curve
    timing: Timing = "due"
    frequency: int = 1

    @classmethod
    def from_options(cls, interest: Any, timing: Timing, frequency: Any) -> "Payments":
        """Check the interest, timing and frequency that a user gave."""
        timing = choose(timing, TIMINGS, "timing", {"advance": "due", "arrears": "immediate"})
        return cls(as_curve(interest), timing, payments_a_year(frequency))

    def schedule(
        self,
        start: float,
        end: float,
        breaks: Sequence[Floats],
        guarantee: float = 0.0,
        escalation: float = 0.0,
    ) -> Schedule:
        """The payments from ``start`` to ``end``, which rise on each anniversary of the start.

        Continuous payment becomes points of integration, between the ``breaks`` in any force.
        """
        if self.timing == "continuous":
            edges = np.concatenate(
                [*breaks, np.arange(end), np.arange(start, end), [start, start + guarantee, end]]
            )
            edges = np.unique(edges[(edges >= start) & (edges <= end)])
            widths = np.diff(edges)[:, None]
            times, amounts = (edges[:-1, None] + widths * NODES).ravel(), (widths * WEIGHTS).ravel()
            since = times - start
        else:
            periods, late = (end - start) * self.frequency, self.timing == "immediate"
            count = math.floor(periods + _SLACK) if late else math.ceil(periods - _SLACK)
            since = np.arange(max(count, 0)) / self.frequency
            times, amounts = (
                start + since + late / self.frequency,
                np.full(since.size, 1 / self.frequency),
            )
        certain = since < self.guaranteed_years(guarantee) - _SLACK
        return Schedule(times, amounts * (1 + escalation) ** np.floor(since), certain)

    def guaranteed_years(self, guarantee: Floats | float) -> Floats | float:
        """The years in which the periods start whose payments a guarantee makes certain.

        A guarantee covers the payments that a term of the same length would make. In arrears, the
        payment for a last part of a period falls after the guarantee has ended, so is not covered.
        """
        if self.timing != "immediate":
            return guarantee
        return np.floor(guarantee * self.frequency + _SLACK) / self.frequency

    def least_final_rate(self, escalation: float = 0.0) -> float:
        """The force of mortality at 120 that a value needs to exceed, to be finite."""
        discount = float(self.curve.forces(self.curve.spots.size)[-1])
        return _LEAST_DECAY + math.log1p(escalation) - discount

    def years_to_vanish(self, final_rate: float, escalation: float = 0.0) -> int:
        """How long after 120 payments still count, given the force of mortality there."""
        decay = final_rate - self.least_final_rate(escalation) + _LEAST_DECAY
        if not decay > _LEAST_DECAY:
            raise InputError(NOT_FINITE)
        return math.ceil(35 / decay) + 1

    def __str__(self) -> str:
        names = {1: "yearly", 2: "half-yearly", 4: "quarterly", 12: "monthly"}
        if self.timing == "continuous":
            return "continuously"
        often = names.get(self.frequency, f"{self.frequency} times a year")
        return f"{often} in {'advance' if self.timing == 'due' else 'arrears'}"
