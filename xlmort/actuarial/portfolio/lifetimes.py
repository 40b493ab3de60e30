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
from xlmort_core.lifetimes import add_lifetimes, survival_at

# So many of the largest pensions are followed life by life, and so many stand for the rest.
MOST_FOLLOWED = 1000
_SAMPLED = 500
_PATHS_AT_ONCE = 8 * BLOCK
_PENSIONS_AT_ONCE = 25
_STREAM = 2**31 + 1
_SLACK = 1e-9


@dataclass(frozen=True, eq=False)
class _Pension:
    """The value of the first so many payments, and the chances of living to each.

    The chances end with a zero, so that there are as many of them as there are ``totals``.

    The tranches of a pension belong to one life, so they are summed before any lifetime is drawn.
    A member who is not married is one whose spouse has no chance of being alive. ``early`` is the
    number of payments before the pension's start, which only a spouse can receive.
    """

    totals: Floats
    member: Floats
    spouse: Floats
    share: float
    early: int = 0

    @property
    def variance(self) -> float:
        """Exactly. (1 - share) of the pension ends with the member, and share with the survivor."""
        if self.early:
            return self._variance_with_early_payments()
        member, spouse = self.member, self.spouse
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
        member, spouse = (-np.diff(chances, prepend=1.0) for chances in (self.member, self.spouse))
        # The first three moments of the spouse's total, over the lifetimes that are no shorter.
        beyond = [(spouse * self.totals**power)[::-1].cumsum()[::-1] for power in range(3)]
        to_spouse = self.share * (beyond[1] - self.totals * beyond[0])
        squared = beyond[2] - 2 * self.totals * beyond[1] + self.totals**2 * beyond[0]
        to_member = np.maximum(self.totals - self.totals[self.early], 0.0)
        second = member @ (to_member**2 + 2 * to_member * to_spouse + self.share**2 * squared)
        return max(float(second - (member @ (to_member + to_spouse)) ** 2), 0.0)


class _Pensions:
    """Makes each member's ``_Pension``. Members with the same terms share a schedule."""

    def __init__(self, holdings: Holdings) -> None:
        self._holdings, self._rates, self._length = holdings, holdings.rates, holdings.length
        self._schedules: dict[tuple[float, ...], tuple[Schedule, Floats, int]] = {}
        self._course = np.empty((4, self._length))
        # No course is cut short, however little its later payments are worth.
        self._decay = np.full(self._length, -np.inf)

    def of(self, i: int) -> _Pension:
        """The pension of the member at a position."""
        holdings = self._holdings
        age, spouse_age, pension, start, _, _, share, factor = holdings.terms[:, i].tolist()
        paid, by_tranche, early = self._schedule(i)
        totals = holdings.parts[:, i] @ by_tranche
        times = np.where(paid.certain, start, paid.times)
        member = self._chances(holdings.strata[0, i], age, factor, times)
        if not share:
            return _Pension(pension * totals, member, member, 0.0, early)
        married = holdings.married[i]
        spouse = married * self._chances(holdings.strata[1, i], spouse_age, 1.0, paid.times)
        return _Pension(pension * totals, member, spouse, share / married, early)

    def _schedule(self, i: int) -> tuple[Schedule, Floats, int]:
        """A pension's payments, each tranche's running value for 1, and how many are early."""
        holdings, payments, length = self._holdings, self._holdings.payments, self._length
        age, spouse_age, _, start, escalation, guarantee, share, _ = holdings.terms[:, i].tolist()
        # Only continuous payment depends on the birthdays, between which it is integrated.
        ages = (age, spouse_age) if payments.timing == "continuous" else ()
        terms = (start, guarantee, share > 0, *ages, *holdings.escalations[:, i].tolist())
        if terms not in self._schedules:
            extent, time = holdings.basis.extent, holdings.year + holdings.gone
            step = int(not extent.by_age_alone)
            breaks = [Course.through(extent, x, time, step).starts for x in ages]
            if holdings.itemised:
                paid, early = _with_benefit_terms(holdings, i, breaks, length)
            else:
                paid, early = payments.schedule(start, length, breaks, guarantee, escalation), 0
            totals = np.zeros((len(holdings.tranches), paid.times.size + 1))
            totals[:, 1:] = paid.amounts * payments.curve.discount(paid.times)
            self._schedules[terms] = paid, totals.cumsum(axis=1), early
        return self._schedules[terms]

    def _chances(self, stratum: int, age: float, factor: float, times: Floats) -> Floats:
        gone, chances = self._holdings.gone, np.zeros(times.size + 1)
        core.life_course(self._rates[stratum], age, gone, factor, self._decay, self._course)
        survival_at(self._course, age, gone, times, chances)
        return chances


def _with_benefit_terms(
    holdings: Holdings, i: int, breaks: list[Floats], length: int
) -> tuple[Schedule, int]:
    """The payments for 1 of a member's pension, and how many precede its start.

    The amounts have a row for each tranche. The early payments are for a spouse alone, and there
    are none without a pension on death before retirement.
    """
    start, guarantee, share = holdings.terms[[core.START, core.GUARANTEE, core.SHARE], i]
    payments, late = holdings.payments, holdings.payments.timing == "immediate"
    years_early = math.ceil(start) if share and holdings.benefits.death_before_retirement else 0
    first = start - years_early
    paid = payments.schedule(first, length, [*breaks, np.array([0.0])], years_early + guarantee)
    due = paid.times > _SLACK if late else paid.times > -_SLACK
    times = np.maximum(paid.times[due], 0.0)
    anniversaries = np.floor(times - start + (-_SLACK if late else _SLACK))
    # Amounts change only on anniversaries, so each is worked out once.
    years = np.arange(anniversaries.min(initial=0), anniversaries.max(initial=0) + 1)
    revalued_to = np.maximum(start + np.minimum(years, 0), 0.0)
    by_year = [
        holdings.revaluation(tranche, revalued_to)
        * holdings.increases(tranche, i, np.maximum(years, 0))
        for tranche in holdings.tranches
    ]
    growth = np.take(by_year, (anniversaries - years[0]).astype(np.int64), axis=1)
    started = anniversaries >= 0
    schedule = Schedule(times, paid.amounts[due] * growth, paid.certain[due] & started)
    return schedule, int((~started).sum())


def random_liabilities(holdings: Holdings, values: Floats, paths: int, seed: int) -> Floats:
    """The liability on the central basis, in each of so many sets of lifetimes.

    Beyond the largest pensions the sum is all but normal, and is drawn as such. Its variance is
    scaled up from members spread evenly by the squares of their values.
    """
    pensions, order = _Pensions(holdings), np.argsort(-values, kind="stable")
    followed, rest = order[:MOST_FOLLOWED], order[MOST_FOLLOWED:]
    batches = [
        _laid_out([pensions.of(i) for i in followed[start : start + _PENSIONS_AT_ONCE]])
        for start in range(0, followed.size, _PENSIONS_AT_ONCE)
    ]
    rest = rest[values[rest] > 0]
    deviation = math.sqrt(_variance(holdings, pensions, rest, values)) if rest.size else 0.0

    def work(chunk: Chunk) -> Floats:
        random = chunk.generator(_STREAM)
        total = values[rest].sum() + deviation * normal_draws(random, (1, _PATHS_AT_ONCE))[0]
        for chances, totals, starts, shares, early in batches:
            uniforms = random.random((shares.size, 2, _PATHS_AT_ONCE))
            add_lifetimes(chances, totals, starts, shares, early, uniforms, total)
        return total[: chunk.size]

    return np.concatenate(list(map_chunks(work, paths, _PATHS_AT_ONCE, seed, "Drawing lifetimes")))


def _laid_out(pensions: list[_Pension]) -> tuple[Floats, Floats, Ints, Floats, Ints]:
    """Some pensions, one after another, as ``add_lifetimes`` takes them."""
    return (
        np.concatenate([(pension.member, pension.spouse) for pension in pensions], axis=1),
        np.concatenate([pension.totals for pension in pensions]),
        np.cumsum([0, *(pension.totals.size for pension in pensions)], dtype=np.int64),
        np.array([pension.share for pension in pensions]),
        np.array([pension.early for pension in pensions], dtype=np.int64),
    )


def _variance(holdings: Holdings, pensions: _Pensions, members: Ints, values: Floats) -> float:
    # In order of age, so that the sample covers the ages as well as the sizes.
    members = members[np.argsort(holdings.terms[core.AGE, members], kind="stable")]
    squares = np.cumsum(values[members] ** 2)
    sampled = members[squares.searchsorted((np.arange(_SAMPLED) + 0.5) / _SAMPLED * squares[-1])]
    shares = {i: pensions.of(i).variance / values[i] ** 2 for i in set(sampled)}
    return float(squares[-1] * np.mean([shares[i] for i in sampled]))
