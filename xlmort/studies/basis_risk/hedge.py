"""What is hedged: a curtailed life expectancy, or with interest a temporary annuity in arrears.

value      sum_h v^h product_(i<h) (1 - q(age + i, year))           in one future year
cash flow  sum_h v^h product_(i<h) (1 - q(age + i, year + i))       from the first future year
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from xlmort.actuarial.interest import Curve, as_curve
from xlmort.arguments import whole_number
from xlmort.arrays import Floats, Ints
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, note
from xlmort.models.books.checks import lives_a_year
from xlmort.models.books.fitted import BookFit
from xlmort.models.likelihood import at_risk_of
from xlmort.names import choose
from xlmort.projection.process import Cells
from xlmort_core.books import survival_sums

VALUE, CASH_FLOW = "value", "cash flow"
LONGEST_HORIZON = 50
_PENSION_AGE = 65
# The share of a book's lives that are at the hedge's first age, unless the user knows better.
_COHORT_SHARE = 0.05
_FAR = 1.5


def payments(p: Floats, amounts: Floats) -> Floats:
    """The sum of each year's amount times the chance of living to its end, from 1 - q by age."""
    totals = np.empty(p.shape[1:])
    survival_sums(np.ascontiguousarray(p).reshape(amounts.size, -1), amounts, totals.reshape(-1))
    return totals


@dataclass(frozen=True, eq=False)
class Hedge:
    """The terms of a hedge.

    ``last_year`` is the last year of data. ``lives`` is the size of the cohort at the start of a
    cash-flow hedge, if the user gave it.
    """

    kind: str
    ages: Ints
    first_age: int
    last_year: int
    horizon: int
    curve: Curve
    lives: int | None

    @classmethod
    def from_options(
        cls, fit: BookFit, kind: str, age: Any, term: Any, horizon: Any, interest: Any, lives: Any
    ) -> "Hedge":
        """Check the user's arguments. The book must have data at all the hedge's ages."""
        kind = choose(kind, (VALUE, CASH_FLOW), "hedge")
        first, last = (int(end) for end in fit.window.ages[[0, -1]])
        usual = first if kind == VALUE else min(max(_PENSION_AGE, first), last)
        age = usual if age is None else whole_number(age, "age")
        term = max(last - age + 1, 1) if term is None else whole_number(term, "term", 1)
        if age < first or age + term - 1 > last:
            raise InputError(
                f"the hedge covers ages {age}-{age + term - 1}, and the book is fitted at "
                f"{first}-{last}. Change the age or the term, or fit more ages."
            )
        return cls(
            kind,
            age + np.arange(term, dtype=np.int64),
            fit.first_age,
            fit.last_data_year,
            whole_number(horizon, "horizon", 1, LONGEST_HORIZON),
            as_curve(interest),
            None if lives is None else whole_number(lives, "lives", 1, 1e9),
        )

    @cached_property
    def years(self) -> Ints:
        """The year in which each age's rate is taken."""
        if self.kind == VALUE:
            return np.full_like(self.ages, self.last_year + self.horizon)
        return self.last_year + 1 + self.ages - self.ages[0]

    @cached_property
    def cells(self) -> Cells:
        """The cell of each of the hedge's ages."""
        return Cells(self.years, self.ages - self.first_age)

    @cached_property
    def _discounts(self) -> Floats:
        return np.array(self.curve.discount(np.arange(1, self.ages.size + 1)))

    def value(self, q: Floats) -> Floats:
        """The hedged value, from probabilities of dying whose first axis is the hedge's ages."""
        return payments(1 - q, self._discounts)

    def exposed(self, fit: BookFit) -> Ints:
        """The lives at each age for a value hedge, and at the first for a cash-flow one."""
        window = fit.window
        if self.kind == CASH_FLOW:
            return np.array([self.lives or max(round(_COHORT_SHARE * lives_a_year(window, 0)), 1)])
        data, years = window.data, np.flatnonzero(window.weighted)
        initial = at_risk_of("logit", data.deaths[0, years], data.exposure[0, years])
        means = np.nansum(initial, axis=0) / np.maximum(np.isfinite(initial).sum(axis=0), 1)
        return np.round(means[self.ages - data.ages[0]]).astype(np.int64)

    def findings(self, fit: BookFit) -> list[Finding]:
        """Warn if the lives that are sampled are not the ones that the user may expect."""
        if self.kind == VALUE:
            unused = note(
                "lives is for a cash-flow hedge. A value hedge samples the book's exposure."
            )
            return [unused] if self.lives else []
        assumed, usual = int(self.exposed(fit)[0]), int(replace(self, kind=VALUE).exposed(fit)[0])
        if self.lives or usual / _FAR <= assumed <= usual * _FAR:
            return []
        return [
            doubtful(
                f"The cohort is taken to be {assumed:,} lives, {_COHORT_SHARE:.0%} of the book, "
                f"but the book has about {usual:,} aged {self.ages[0]}. Give lives: the sampling "
                "risk rests on it."
            )
        ]

    def sampled(self, q: Floats, exposed: Ints, randoms: Sequence[np.random.Generator]) -> Floats:
        """The shares who die, where those ``exposed`` have these probabilities.

        The paths are in equal blocks, each of which draws from its one of ``randoms``.
        """
        blocks = zip(np.hsplit(q, len(randoms)), randoms, strict=True)
        if self.kind == CASH_FLOW:
            return np.hstack([self._of_cohort(part, exposed[0], random) for part, random in blocks])
        lives = exposed[:, None]
        deaths = np.hstack([random.binomial(lives, part) for part, random in blocks])
        return np.divide(deaths, lives, out=q.copy(), where=lives > 0)

    @staticmethod
    def _of_cohort(q: Floats, lives: int, random: np.random.Generator) -> Floats:
        shares, alive = np.empty_like(q), np.full(q.shape[1], lives)
        for row, chances in zip(shares, q, strict=True):
            deaths = random.binomial(alive, chances)
            row[:] = deaths / np.maximum(alive, 1)
            alive = alive - deaths
        return shares

    def __str__(self) -> str:
        rate = "no interest" if not self.curve.spots.any() else f"interest at {self.curve.name}"
        when = "in" if self.kind == VALUE else "from"
        return (
            f"a {self.kind.replace(' ', '-')} hedge of {self.ages.size} years from age "
            f"{self.ages[0]}, {when} {self.years[0]}, with {rate}"
        )
