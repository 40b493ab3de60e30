"""Following prevalence and mortality together, as the frailer groups die first.

    s_g = pi_g exp(-sum_k mu0_k R_kg) / (its sum over g),    pi_j(x + 1, t + 1) = sum_i s_i m_ij

The loop is over ages, with every year's cohort at once, so that each step is a matrix product.
Arrays of shares are years by groups.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from xlmort.arrays import Flags, Floats, freeze_arrays
from xlmort.studies.scenarios.factors import Factors

# A group whose hazard is this far above the lowest keeps a trace, in case it is the only one left.
_DEADLIEST = 200.0
# Smaller shares are dropped: they change nothing, and subnormal numbers are slow.
_TRACE = 1e-150


class Flow(NamedTuple):
    """The fraction of one level of a factor that goes to another level, by year."""

    factor: int
    origin: int
    destination: int
    fraction: Floats


class Plan(Protocol):
    """What a scenario does at each age. Ages are counted from the model's first."""

    @property
    def moves_people(self) -> bool:
        """Whether the scenario changes prevalence at all."""

    def multipliers(self, age: int) -> Floats:
        """The factors on the baseline rates, as years by causes."""

    def acted_on(self, shares: Floats, age: int) -> Floats:
        """The shares after the actions at the start of each year."""

    def extra_moves(self, age: int) -> Sequence[Flow]:
        """What the scenario adds to the yearly moves."""


@dataclass(frozen=True, eq=False)
class Population:
    """The rates, risks and prevalence of one sex, from its first age to 120.

    ``baseline`` is ages by years by causes. ``risks`` is ages by causes by groups, and its last
    age holds above. ``opening`` is the first year's shares, ages by groups. ``moves`` has a matrix
    for each factor, from row to column, or None if nobody moves.
    """

    factors: Factors
    baseline: Floats
    risks: Floats
    opening: Floats
    moves: tuple[Floats | None, ...]

    def __post_init__(self) -> None:
        freeze_arrays(self)

    def risks_at(self, age: int) -> Floats:
        """The relative risks at an age, as causes by groups."""
        return self.risks[min(age, len(self.risks) - 1)]

    def moved(self, shares: Floats, extra: Sequence[Flow] = ()) -> Floats:
        """The shares after a year's moves.

        They are made factor by factor, so the Kronecker product of the matrices is never formed.
        """
        for factor, matrix in enumerate(self.moves):
            flows = [flow for flow in extra if flow.factor == factor]
            if matrix is None and not flows:
                continue
            before = self.factors.along(shares, factor)
            if matrix is None:
                after = before.copy()
            elif before.shape[3] == 1:
                after = (before.reshape(-1, len(matrix)) @ matrix).reshape(before.shape)
            else:
                after = matrix.T @ before
            shares = add_flows(before, after, flows).reshape(shares.shape)
        return shares

    def older(self, shares: Floats, age: int, extra: Sequence[Flow] = ()) -> Floats:
        """The shares at the next age, from this age's survivors, each a year later."""
        return np.vstack([self.opening[age + 1], self.moved(shares, extra)[:-1]])

    def entrants(self) -> Floats:
        """The shares of each new cohort, which are those of the youngest in the first year."""
        return np.tile(self.opening[0], (self.baseline.shape[1], 1))


def add_flows(before: Floats, after: Floats, flows: Sequence[Flow]) -> Floats:
    """Add flows out of ``before``, all at once, to ``after``. Both are along their factor."""
    for flow in flows:
        going = before[:, :, flow.origin] * flow.fraction[:, None, None]
        after[:, :, flow.origin] -= going
        after[:, :, flow.destination] += going
    return np.maximum(after, 0, out=after) if flows else after


def survivors(shares: Floats, baseline: Floats, risks: Floats) -> Floats:
    """The shares among those who live through the year."""
    alive = baseline @ risks
    np.subtract(alive.min(axis=1, keepdims=True), alive, out=alive)
    np.exp(np.maximum(alive, -_DEADLIEST, out=alive), out=alive)
    alive *= shares
    alive /= alive.sum(axis=1, keepdims=True)
    alive[alive < _TRACE] = 0
    return alive


def opened(population: Population, given: bool) -> Population:
    """The population with first-year shares at every age up to 120.

    Above the last age given, the last known shares are aged under that year's rates.

    If ``given``, the baseline holds the population's own rates, and not mu0.
    """
    opening = list(population.opening)
    for age in range(len(opening) - 1, len(population.baseline) - 1):
        shares, risks = opening[age][None], population.risks_at(age)
        baseline = population.baseline[age, :1] / (shares @ risks.T if given else 1)
        opening.append(population.moved(survivors(shares, baseline, risks))[0])
    return replace(population, opening=np.array(opening))


def reference_run(population: Population, given: bool) -> tuple[Population, Floats]:
    """The population with its mu0, and its rates when nothing is done.

    Rates that are ``given`` come back as they are: mu0 is those over this run's mean risks.
    """
    shares, other = population.entrants(), np.empty_like(population.baseline)
    for age, known in enumerate(population.baseline):
        mean = shares @ population.risks_at(age).T
        other[age] = known / mean if given else known * mean
        if age + 1 < len(other):
            baseline = other[age] if given else known
            shares = population.older(survivors(shares, baseline, population.risks_at(age)), age)
    return (
        (replace(population, baseline=other), population.baseline) if given else (population, other)
    )


class Worlds(NamedTuple):
    """The shares at one age. ``floored`` marks years in which the direct path was kept from 0."""

    reference: Floats
    direct: Floats
    feedback: Floats
    floored: Flags


def worlds(population: Population, plan: Plan) -> Iterator[Worlds]:
    """Yield the shares in the three runs, age by age.

    The direct run has the plan's actions, but deaths shift its shares as they shift the
    reference's, by s - pi.
    """
    reference = direct = feedback = population.entrants()
    floored = np.zeros(len(reference), dtype=np.bool_)
    for age, baseline in enumerate(population.baseline):
        direct, feedback = plan.acted_on(direct, age), plan.acted_on(feedback, age)
        yield Worlds(reference, direct, feedback, floored)
        if age + 1 == len(population.baseline):
            return
        risks, extra = population.risks_at(age), plan.extra_moves(age)
        surviving = survivors(feedback, baseline * plan.multipliers(age), risks)
        feedback = population.older(surviving, age, extra)
        surviving = survivors(reference, baseline, risks)
        if plan.moves_people:
            shifted = direct - reference
            shifted += surviving
            floored = np.append(False, (floored | (shifted.min(axis=1) < -1e-12))[:-1])
            np.maximum(shifted, 0, out=shifted)
            shifted /= shifted.sum(axis=1, keepdims=True)
            direct = population.older(shifted, age, extra)
        reference = population.older(surviving, age)
        direct = direct if plan.moves_people else reference


class Runs(NamedTuple):
    """Rates in the three worlds, ages by years by causes, and ``floored`` by age and year."""

    reference: Floats
    direct: Floats
    feedback: Floats
    floored: Flags


def scenario_runs(population: Population, reference: Floats, plan: Plan) -> Runs:
    """The rates in the three runs.

    Each is the reference's rate times the plan's multiplier and a ratio of mean risks, so a
    scenario that changes nothing has an effect of exactly 0.
    """
    direct, feedback = np.empty_like(reference), np.empty_like(reference)
    floored = np.empty(reference.shape[:2], dtype=np.bool_)
    for age, now in enumerate(worlds(population, plan)):
        risks = population.risks_at(age).T
        usual, changed = now.reference @ risks, reference[age] * plan.multipliers(age)
        direct[age] = changed * (now.direct @ risks / usual if plan.moves_people else 1)
        feedback[age], floored[age] = changed * (now.feedback @ risks / usual), now.floored
    return Runs(reference, direct, feedback, floored)
