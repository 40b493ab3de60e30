"""The chance in the members' own lifetimes, which does not cancel out in a small fund."""

import math
from dataclasses import dataclass

import numpy as np

from xlmort.actuarial.courses import Course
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


@dataclass(frozen=True, eq=False)
class _Pension:
    """The value of the first so many payments, and minus the chances of living to each."""

    totals: Floats
    member: Floats
    spouse: Floats
    share: float

    @classmethod
    def of(cls, holdings: Holdings, rates: Floats, length: int, i: int) -> "_Pension":
        age, spouse_age, pension, start, escalation, guarantee, share, factor = holdings.terms[:, i]
        extent, payments = holdings.basis.extent, holdings.payments
        step = int(not extent.by_age_alone)
        courses = [
            Course.through(extent, x, holdings.year + holdings.gone, step)
            for x in (age, spouse_age)
        ]
        paid = payments.schedule(
            start, length, [course.starts for course in courses], guarantee, escalation
        )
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
        return cls(
            np.append(0.0, worth.cumsum()), member, next(chances) if share else member, share
        )

    def draw(self, chances: Floats) -> Floats:
        """The present values for pairs of uniform numbers, the member's and the spouse's."""
        paid_to_member = self.totals[self.member.searchsorted(-chances[0])]
        if not self.share:
            return paid_to_member
        return paid_to_member + self.share * np.maximum(
            self.totals[self.spouse.searchsorted(-chances[1])] - paid_to_member, 0.0
        )

    @property
    def variance(self) -> float:
        """Exactly. (1 - share) of the pension ends with the member, and share with the survivor."""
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
