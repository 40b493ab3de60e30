"""The distribution of frailty, and the estimation of its parameters by profile likelihood.

Frailty is a lifelong multiplier of a person's baseline mortality, with mean 1 at the first age. Its
distribution has a variance and a stable index: an index of 0 is the gamma distribution, and 0.5 the
inverse Gaussian. For given values of the two, a Solver fits all the annual parameters. This module
searches for the values whose fit has the least deviance.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from xlmort.arguments import number
from xlmort.errors import InputError
from xlmort.models.line_search import minimum_along
from xlmort.models.saint.solvers import Problem, Solution, Solver
from xlmort.names import choose
from xlmort.strata import SEXES, Stratum, sex_name

FRAILTIES = ("gamma", "inverse-gaussian", "stable", "none")
# The search steps along these grids until the deviance rises, and then narrows in on the minimum.
_VARIANCES = (0.0, 0.1, 0.2, 0.4, 0.8, 1.6, 3.2, 6.4, 12.8, 25.0)
_INDICES = (0.0, 0.2, 0.4, 0.6, 0.8, 0.95)


@dataclass(frozen=True)
class Frailty:
    """A frailty distribution. A ``variance`` or stable ``index`` of None is to be estimated."""

    name: str
    variance: float | None
    index: float | None

    @classmethod
    def from_options(cls, name: str, variance: Any, index: Any, stratum: Stratum) -> "Frailty":
        """One stratum's distribution, from options that are each a number or one for each sex."""
        name = choose(name, FRAILTIES, "frailty")
        variance = _for_sex(variance, stratum, "frailty_variance", _VARIANCES[-1])
        index = _for_sex(index, stratum, "stable_index", _INDICES[-1])
        if index is not None and name != "stable":
            raise InputError(f"stable_index applies to frailty='stable', not to {name!r}.")
        if name == "none":
            if variance:
                raise InputError("frailty='none' has no variance; leave frailty_variance out.")
            return cls(name, 0.0, 0.0)
        return cls(name, variance, {"gamma": 0.0, "inverse-gaussian": 0.5}.get(name, index))

    @property
    def n_parameters(self) -> int:
        """How many of the variance and the stable index are estimated."""
        return (self.variance is None) + (self.index is None)

    def at_limit(self, solution: Solution) -> bool:
        """Whether an estimated variance or stable index ran to the top of its range."""
        return (self.variance is None and solution.variance > 0.999 * _VARIANCES[-1]) or (
            self.index is None and solution.index > 0.999 * _INDICES[-1]
        )


def _for_sex(value: Any, stratum: Stratum, what: str, high: float) -> float | None:
    """An option's value for the sex of a stratum, from a number, a pair or a mapping by sex."""
    if isinstance(value, Sequence) and not isinstance(value, str) and len(value) == 2:
        value = dict(zip(SEXES, value, strict=True))
    if isinstance(value, Mapping):
        if stratum.sex is None:
            raise InputError(f"{what} is given by sex, but the data are not split by sex.")
        value = {sex_name(sex): given for sex, given in value.items()}.get(stratum.sex)
    return None if value is None else number(value, what, 0, high)


def profile(problem: Problem, frailty: Frailty, solver: Solver) -> Solution:
    """Fit the trend at the frailty variance and stable index that give the least deviance."""
    solved: list[Solution] = []

    def solve(variance: float, index: float) -> Solution:
        """Fit from a guess based on earlier solutions, and if that fails from the beginning."""
        solution = solver(problem, variance, index, _starting_point(solved, variance, index))
        if not solution.converged and solved:
            solution = solver(problem, variance, index, None)
        if solution.converged:
            solved.append(solution)
        return solution

    def for_index(index: float) -> Solution:
        """The best solution that has this stable index."""
        # So near zero, the stable formula loses precision and is as good as the gamma's.
        index = index if index > 1e-6 else 0.0
        if frailty.variance is not None:
            return solve(frailty.variance, index)
        return _least_deviance(lambda variance: solve(variance, index), _VARIANCES, 1e-7)

    if frailty.index is not None:
        return for_index(frailty.index)
    return _least_deviance(for_index, _INDICES, 1e-4)


def _starting_point(solved: Sequence[Solution], variance: float, index: float) -> Solution | None:
    """A start for the solver, on the line through the two solutions of the nearest variances."""
    same_index = [s for s in solved if s.index == index and s.design is None]
    if len(same_index) < 2:
        return solved[-1] if solved else None
    nearest, second = sorted(same_index, key=lambda solution: abs(solution.variance - variance))[:2]
    apart = second.variance - nearest.variance
    if not abs(variance - nearest.variance) < 3 * abs(apart):
        return nearest
    step = (variance - nearest.variance) / apart * (second.parameters - nearest.parameters)
    parameters = nearest.parameters + step
    parameters[:, -1] = np.maximum(parameters[:, -1], 0.0)
    return replace(nearest, parameters=parameters)


def _least_deviance(
    solve: Callable[[float], Solution], grid: Sequence[float], tolerance: float
) -> Solution:
    """Search along one parameter for the solution with the least deviance."""
    solutions: dict[float, Solution] = {}

    def deviance(value: float) -> float:
        solutions[value] = solution = solve(value)
        return (
            solution.deviance if solution.converged and math.isfinite(solution.deviance) else 1e30
        )

    return solutions[minimum_along(deviance, grid, tolerance)]
