"""The life expectancy of a scheme's average member, as accounts disclose it."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from xlmort.actuarial.interest import as_curve
from xlmort.actuarial.payments import Payments
from xlmort.actuarial.portfolio.benefits import NO_BENEFITS
from xlmort.actuarial.portfolio.central import value_centrally
from xlmort.actuarial.portfolio.entitlements import WHOLE
from xlmort.actuarial.portfolio.holdings import Holdings
from xlmort.actuarial.portfolio.tranches import Tranche
from xlmort.data.intake.member_lists.status_words import Status
from xlmort.errors import InputError
from xlmort.strata import SEXES
from xlmort.types import Sex
from xlmort_core import portfolio as core

_LEAST_MULTIPLIER = 0.3
_CLOSE_ENOUGH, _MOST_STEPS = 1e-10, 50


@dataclass(frozen=True, eq=False)
class AverageMember:
    """The members of one sex, all put at one age, and weighted by their pensions.

    Each keeps their group and mortality factor. Dependants count only if there is no other member
    of the sex. If there are none either, the spouses of that sex stand in, and ``of_members`` is
    false.

    ``holdings`` has a life for each group and factor. Its pension is its weight, and is paid
    continuously at no interest, so that the liability is the average life expectancy.
    """

    sex: Sex
    age: int
    holdings: Holdings
    of_members: bool

    @classmethod
    def of(cls, holdings: Holdings, sex: Sex, age: int) -> "AverageMember | None":
        """The average member of a sex, or None if nobody of that sex is owed anything."""
        pensions, shares, factors = holdings.terms[[core.PENSION, core.SHARE, core.FACTOR]]
        of_sex, spouse_of_sex = holdings.sexes == SEXES.index(sex)
        choices = (
            (0, pensions * (of_sex & (holdings.statuses != Status.DEPENDANT))),
            (0, pensions * of_sex),
            (1, pensions * shares * spouse_of_sex),
        )
        whose, weights = next((choice for choice in choices if choice[1].any()), choices[0])
        if not (counted := weights > 0).any():
            return None
        keys = (
            holdings.strata[whose, counted],
            (np.ones_like(factors) if whose else factors)[counted],
        )
        totals = pd.Series(weights[counted]).groupby(list(keys)).sum()
        terms = np.zeros((len(holdings.terms), totals.size))
        terms[core.AGE] = age - holdings.basis.extent.first_age
        terms[core.PENSION] = totals.to_numpy() / totals.sum()
        terms[core.FACTOR] = totals.index.get_level_values(1)
        strata = totals.index.get_level_values(0).to_numpy()
        lives = replace(
            holdings.subset(np.arange(totals.size)),
            payments=Payments(as_curve(0.0), "continuous"),
            terms=terms,
            strata=np.array([strata, strata]),
            benefits=NO_BENEFITS,
            tranches=(Tranche(WHOLE),),
            parts=np.ones((1, totals.size)),
            escalations=np.zeros((1, totals.size)),
        )
        return cls(sex, age, lives, not whose)

    def life_expectancy(self, years_ahead: int = 0, multiplier: float = 1.0) -> float:
        """The complete cohort life expectancy of those who reach the age in so many years.

        ``multiplier`` scales every force of mortality.
        """
        lives, terms = self.holdings, self.holdings.terms.copy()
        terms[core.FACTOR] *= multiplier
        year = min(lives.year + years_ahead, lives.basis.extent.years.size - 1)
        return value_centrally(replace(lives, terms=terms, year=year)).liability

    def multiplier_for(self, extra_years: float) -> float:
        """The multiple of every force of mortality that adds so much to the life expectancy."""
        wanted = self.life_expectancy() + extra_years
        if (longest := self.life_expectancy(multiplier=_LEAST_MULTIPLIER)) < wanted:
            raise InputError(
                f"no plausible scaling of this basis adds {extra_years:g} to the life expectancy "
                f"of {self.sex}s at {self.age}. Check its rates at old ages."
            )
        # Life expectancy is almost a straight line in the logarithm of the multiplier, so the
        # secant method needs few steps. Importing SciPy's solvers takes far longer.
        logs = [0.0, math.log(_LEAST_MULTIPLIER)]
        misses = [-extra_years, longest - wanted]
        while abs(misses[-1]) > _CLOSE_ENOUGH:
            if len(logs) > _MOST_STEPS or misses[-1] == misses[-2]:
                raise InputError(f"no scaling of this basis was found for {self.sex}s.")
            slope = (misses[-1] - misses[-2]) / (logs[-1] - logs[-2])
            logs.append(min(max(logs[-1] - misses[-1] / slope, logs[1]), 0.0))
            misses.append(self.life_expectancy(multiplier=math.exp(logs[-1])) - wanted)
        return math.exp(logs[-1])
