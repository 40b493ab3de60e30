"""What a scenario's actions do to one sex, at each age and in each year."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from xlmort.arrays import Flags, Floats
from xlmort.errors import InputError
from xlmort.projection.extent import Extent
from xlmort.studies.scenarios import actions as words
from xlmort.studies.scenarios.actions import Action
from xlmort.studies.scenarios.prevalence import SHARE_TOLERANCE
from xlmort.studies.scenarios.selection import Flow, Population, add_flows
from xlmort.types import Sex

# An action with a grid of ages by years.
ActionGrid = tuple[Action, Floats]


class ActionPlan:
    """The Plan that a table of actions makes for one sex.

    Within a year, people are moved all at once, and then shares are set.
    """

    def __init__(
        self, actions: Sequence[Action], population: Population, extent: Extent, sex: Sex | None
    ) -> None:
        self._population, self._extent = population, extent
        applicable = [action for action in actions if action.sex in (None, sex)]
        self._on_causes = [
            (a, 1 + (a.size if a.kind == words.INCREASE else -a.size) * self._ramp(a))
            for a in applicable
            if a.kind in words.ON_CAUSES
        ]
        self._moving = self._fractions([a for a in applicable if a.kind == words.MOVE])
        self._setting = self._ways([a for a in applicable if a.kind == words.SET_SHARE])
        self._policies = self._changes([a for a in applicable if a.kind == words.SET_MOVE])
        self.moves_people = bool(self._moving or self._setting or self._policies)

    def multipliers(self, age: int) -> Floats:
        """The factors on the baseline rates, as years by causes.

        Two actions on a cause multiply.
        """
        product = np.ones(self._population.baseline.shape[1:])
        for action, grid in self._on_causes:
            product[:, action.target] *= grid[age, :, None]
        return product

    def extra_moves(self, age: int) -> list[Flow]:
        """What the actions add to the yearly moves at an age."""
        return _flows(self._policies, age)

    def acted_on(self, shares: Floats, age: int) -> Floats:
        """The shares after the actions at the start of each year."""
        factors, flows = self._population.factors, _flows(self._moving, age)
        for factor in sorted({flow.factor for flow in flows}):
            before = factors.along(shares, factor)
            factor_flows = [flow for flow in flows if flow.factor == factor]
            shares = add_flows(before, before.copy(), factor_flows).reshape(shares.shape)
        for factor in sorted({a.target[0] for a, grid in self._setting if grid[age].any()}):
            shares = self._with_shares_set(shares, factor, age)
        return shares

    def _with_shares_set(self, shares: Floats, factor: int, age: int) -> Floats:
        """Set the shares of the levels that the actions name.

        The other levels share the rest in their old proportions, and those who move keep their
        levels of other factors.
        """
        now = self._population.factors.margin(shares, factor)
        aim, free = np.zeros_like(now), np.ones(now.shape, dtype=np.bool_)
        for action, way in (pair for pair in self._setting if pair[0].target[0] == factor):
            level, active = action.target[1], way[age] > 0
            aim[active, level] = (now[:, level] + way[age] * (action.size - now[:, level]))[active]
            free[active, level] = False
        rest = np.where((now * free).any(axis=1, keepdims=True), now * free, free)
        aim += _normalised(rest) * np.maximum(1 - aim.sum(axis=1, keepdims=True), 0)
        change = _normalised(aim) - now
        change[free.all(axis=1)] = 0
        leaving = np.maximum(-change, 0) / np.where(now > 0, now, 1.0)
        before = self._population.factors.along(shares, factor)
        going = before * np.minimum(leaving, 1)[:, None, :, None]
        arriving = _normalised(np.maximum(change, 0))[:, None, :, None]
        return (before - going + going.sum(axis=2, keepdims=True) * arriving).reshape(shares.shape)

    def _ramp(self, action: Action, late: int = 0) -> Floats:
        """An action's strength by age and year.

        It rises in equal steps to 1 in the last year of phasing in.
        """
        ages, years = self._extent.ages[:, None], self._extent.years
        strength = np.clip((years - late - action.start + 1) / action.phase_in, 0, 1)
        within = (ages >= action.ages[0]) & (ages <= action.ages[1])
        return strength * (years <= (action.until or years[-1])) * within

    def _fractions(self, actions: Sequence[Action]) -> list[ActionGrid]:
        """The fraction of its level that each action moves, by age and year.

        A move made once takes equal parts of the level as it first was. A repeated move takes its
        size each year.
        """
        gone: defaultdict[object, Floats] = defaultdict(self._zeros)
        for action in (action for action in actions if action.until is None):
            gone[action.target[:2], action.start] += action.size * self._ramp(action, late=1)
        grids, totals = [], defaultdict[object, Floats](self._zeros)
        for action in actions:
            grid = action.size * self._ramp(action)
            if action.until is None:
                grid -= action.size * self._ramp(action, late=1)
                grid /= np.maximum(1 - gone[action.target[:2], action.start], 1e-12)
            totals[action.target[:2]] += grid
            self._refuse(totals[action.target[:2]] > 1 + 1e-9, action, "more than all are moved")
            grids.append((action, grid))
        return grids

    def _ways(self, actions: Sequence[Action]) -> list[ActionGrid]:
        """The part of the way to its target share that each action goes, by age and year."""
        grids: list[ActionGrid] = []
        for action in actions:
            full = action.start + action.phase_in - 1
            years = self._extent.years
            active = (self._ramp(action) > 0) & (years <= (action.until or full))
            grids.append((action, active / np.maximum(full - years + 1, 1)))
            self._refuse_twice(grids)
            on_factor = [(a, way > 0) for a, way in grids if a.target[0] == action.target[0]]
            total = np.sum([a.size * active for a, active in on_factor], axis=0)
            named = np.sum([active for _, active in on_factor], axis=0)
            every = named == self._population.factors.shape[action.target[0]]
            wrong = (total > 1 + SHARE_TOLERANCE) | (every & (total < 1 - SHARE_TOLERANCE))
            for summed in total[wrong][:1]:
                self._refuse(wrong, action, f"the factor's shares sum to {summed:.6g}, not 1,")
        return grids

    def _changes(self, actions: Sequence[Action]) -> list[ActionGrid]:
        """What each action adds to the yearly probability of its move, by age and year."""
        ramps: list[ActionGrid] = []
        grids, totals = [], defaultdict[object, Floats](self._zeros)
        for action in actions:
            ramps.append((action, self._ramp(action)))
            self._refuse_twice(ramps)
            factor, origin, destination = action.target
            matrix = self._population.moves[factor]
            usual = 0.0 if matrix is None else matrix[origin, destination]
            grids.append((action, (action.size - usual) * ramps[-1][1]))
            totals[factor, origin] += grids[-1][1]
        for action in actions:
            factor, origin, _ = action.target
            staying = (
                1.0
                if (matrix := self._population.moves[factor]) is None
                else matrix[origin, origin]
            )
            wrong = totals[factor, origin] > staying + 1e-9
            self._refuse(wrong, action, "the annual moves sum to more than 1")
        return grids

    def _zeros(self) -> Floats:
        return np.zeros(self._population.baseline.shape[:2])

    def _refuse_twice(self, grids: Sequence[ActionGrid]) -> None:
        action, grid = grids[-1]
        for other, earlier in grids[:-1]:
            if other.target == action.target:
                self._refuse((grid > 0) & (earlier > 0), action, f"{other.place} sets the same")

    def _refuse(self, cells: Flags, action: Action, fault: str) -> None:
        if len(faulty := np.argwhere(cells)):
            age, year = faulty[0]
            factors, (factor, level, *_) = self._population.factors, action.target
            raise InputError(
                f"{action.place}, on {factors.names[factor]}: {factors.levels[factor][level]}: "
                f"{fault} at age {self._extent.ages[age]} in {self._extent.years[year]}. Change "
                "a size, or give the rows different ages or years."
            )


def _flows(grids: Sequence[ActionGrid], age: int) -> list[Flow]:
    return [
        Flow(a.target[0], a.target[1], a.target[2], grid[age])
        for a, grid in grids
        if grid[age].any()
    ]


def _normalised(weights: Floats) -> Floats:
    total = weights.sum(axis=1, keepdims=True)
    return weights / np.where(total > 0, total, 1.0)
