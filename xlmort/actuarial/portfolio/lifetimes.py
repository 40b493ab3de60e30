"""The chance in the members' own lifetimes, which does not cancel out in a small fund."""

import math
from dataclasses import dataclass

import numpy as np

from xlmort.actuarial.courses import Course
from xlmort.actuarial.payments import Schedule
from xlmort.actuarial.portfolio.holdings import Holdings
from xlmort.arrays import Floats, Ints
from xlmort.parallel import Chunk, map_chunks
from xlmort.projection.process import BLOCK
from xlmort.timeseries.process import normal_draws
from xlmort_core import portfolio as core

# So many of the largest pensions are followed life by life, and so many stand for the rest.
MOST_FOLLOWED = 1000
_SAMPLED = 500
_PATHS_AT_ONCE = 8 * BLOCK
_STREAM = 2**31 + 1
_SLACK = 1e-9


@dataclass(frozen=True, eq=False)
class _Pension:
    """The value of the first so many payments, and minus the chances of living to each.

    The tranches of a pension belong to one life, so they are summed before any lifetime is drawn.
    A member who is not married is one whose spouse has no chance of being alive. ``early`` is the
    number of payments before the pension's start, which only a spouse can receive.
    """

    totals: Floats
    member: Floats
    spouse: Floats
    share: float
    early: int = 0

    @classmethod
    def of(cls, holdings: Holdings, rates: Floats, length: int, i: int) -> "_Pension":
        age, spouse_age, pension, start, escalation, guarantee, share, factor = holdings.terms[:, i]
        extent, payments = holdings.basis.extent, holdings.payments
        step = int(not extent.by_age_alone)
        courses = [
            Course.through(extent, x, holdings.year + holdings.gone, step)
            for x in (age, spouse_age)
        ]
        breaks = [course.starts for course in courses]
        paid, early = payments.schedule(start, length, breaks, guarantee, escalation), 0
        if holdings.itemised:
            paid, early = _with_benefit_terms(holdings, i, breaks, length)
        chances = (
            -course.survival(
                scale * rates[stratum, course.years - holdings.year, course.ages, None],
                times,
                False,
            )[:, 0]
            for course, stratum, scale, times in zip(
                courses,
                holdings.strata[:, i],
                (factor, 1.0),
                (np.where(paid.certain, start, paid.times), paid.times),
                strict=True,
            )
        )
        worth = pension * paid.amounts * payments.curve.discount(paid.times)
        member = next(chances)
        # With no share the spouse's chances count for nothing, so they are not worked out.
        spouse = next(chances) * holdings.married[i] if share else member
        share = share / holdings.married[i] if share else 0.0
        return cls(np.append(0.0, worth.cumsum()), member, spouse, share, early)

    def draw(self, chances: Floats) -> Floats:
        """The present values for pairs of uniform numbers, the member's and the spouse's."""
        paid_to_member = self.totals[self.member.searchsorted(-chances[0])]
        if not self.share:
            return paid_to_member
        paid_to_spouse = self.share * np.maximum(
            self.totals[self.spouse.searchsorted(-chances[1])] - paid_to_member, 0.0
        )
        return np.maximum(paid_to_member - self.totals[self.early], 0.0) + paid_to_spouse

    @property
    def variance(self) -> float:
        """Exactly. (1 - share) of the pension ends with the member, and share with the survivor."""
        if self.early:
            return self._variance_with_early_payments()
        member, spouse = (np.append(-chances, 0.0) for chances in (self.member, self.spouse))
        later = member + spouse - member * spouse
        steps = np.append(np.diff(self.totals), 0.0)
        # Both are paid at two times if the member lives to the later; the second if either does.
        first = steps * ((1 - self.share) * member + self.share * later)
        before = np.cumsum(steps) - steps
        dead_before = np.cumsum(steps * member) - steps * member
        both = member * before + self.share * spouse * (dead_before - member * before)
        both += self.share**2 * spouse * (before - dead_before)
        same = steps * (member + self.share**2 * spouse * (1 - member))
        return max(float(steps @ (2 * both + same) - first.sum() ** 2), 0.0)

    def _variance_with_early_payments(self) -> float:
        """Exactly, by summing over the number of payments that the member lives to."""
        member, spouse = (
            -np.diff(np.concatenate([[1.0], -chances, [0.0]]))
            for chances in (self.member, self.spouse)
        )
        # The first three moments of the spouse's total, over the lifetimes that are no shorter.
        beyond = [(spouse * self.totals**power)[::-1].cumsum()[::-1] for power in range(3)]
        to_spouse = self.share * (beyond[1] - self.totals * beyond[0])
        squared = beyond[2] - 2 * self.totals * beyond[1] + self.totals**2 * beyond[0]
        to_member = np.maximum(self.totals - self.totals[self.early], 0.0)
        second = member @ (to_member**2 + 2 * to_member * to_spouse + self.share**2 * squared)
        return max(float(second - (member @ (to_member + to_spouse)) ** 2), 0.0)


def _with_benefit_terms(
    holdings: Holdings, i: int, breaks: list[Floats], length: int
) -> tuple[Schedule, int]:
    """The payments for 1 of a member's pension in all its tranches, and how many precede its start.

    Those are for a spouse alone, and there are none without a pension on death before retirement.
    """
    start, guarantee, share = holdings.terms[[core.START, core.GUARANTEE, core.SHARE], i]
    payments, late = holdings.payments, holdings.payments.timing == "immediate"
    years_early = math.ceil(start) if share and holdings.benefits.death_before_retirement else 0
    first = start - years_early
    paid = payments.schedule(first, length, [*breaks, np.array([0.0])], years_early + guarantee)
    due = paid.times > _SLACK if late else paid.times > -_SLACK
    times = np.maximum(paid.times[due], 0.0)
    anniversaries = np.floor(times - start + (-_SLACK if late else _SLACK))
    revalued_to = np.maximum(start + np.minimum(anniversaries, 0), 0.0)
    growth = sum(
        part
        * holdings.revaluation(tranche, revalued_to)
        * holdings.increases(tranche, i, np.maximum(anniversaries, 0))
        for tranche, part in zip(holdings.tranches, holdings.parts[:, i], strict=True)
    )
    started = anniversaries >= 0
    schedule = Schedule(times, paid.amounts[due] * growth, paid.certain[due] & started)
    return schedule, int((~started).sum())


def random_liabilities(holdings: Holdings, values: Floats, paths: int, seed: int) -> Floats:
    """The liability on the central basis, in each of so many sets of lifetimes.

    Beyond the largest pensions the sum is all but normal, and is drawn as such. Its variance is
    scaled up from members spread evenly by the squares of their values.
    """
    rates, length = holdings.rates, holdings.length
    order = np.argsort(-values, kind="stable")
    followed = [_Pension.of(holdings, rates, length, i) for i in order[:MOST_FOLLOWED]]
    rest = order[MOST_FOLLOWED:][values[order[MOST_FOLLOWED:]] > 0]
    deviation = math.sqrt(_variance(holdings, rates, length, rest, values)) if rest.size else 0.0

    def work(chunk: Chunk) -> Floats:
        random = chunk.generator(_STREAM)
        total = values[rest].sum() + deviation * normal_draws(random, (1, _PATHS_AT_ONCE))[0]
        for pension in followed:
            total += pension.draw(random.random((2, _PATHS_AT_ONCE)))
        return total[: chunk.size]

    return np.concatenate(list(map_chunks(work, paths, _PATHS_AT_ONCE, seed, "Drawing lifetimes")))


def _variance(
    holdings: Holdings, rates: Floats, length: int, members: Ints, values: Floats
) -> float:
    # In order of age, so that the sample covers the ages as well as the sizes.
    members = members[np.argsort(holdings.terms[core.AGE, members], kind="stable")]
    squares = np.cumsum(values[members] ** 2)
    sampled = members[squares.searchsorted((np.arange(_SAMPLED) + 0.5) / _SAMPLED * squares[-1])]
    shares = {
        i: _Pension.of(holdings, rates, length, i).variance / values[i] ** 2 for i in set(sampled)
    }
    return float(squares[-1] * np.mean([shares[i] for i in sampled]))
