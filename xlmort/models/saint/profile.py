"""The frailty distribution, and its parameters by profile likelihood."""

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
# The search walks along these until the deviance rises, and then closes in.
_VARIANCES = (0.0, 0.1, 0.2, 0.4, 0.8, 1.6, 3.2, 6.4, 12.8, 25.0)
_INDICES = (0.0, 0.2, 0.4, 0.6, 0.8, 0.95)


@dataclass(frozen=True)
class Frailty:
    """A distribution with mean 1. A variance or stable index of None is to be estimated."""

    name: str
    variance: float | None
    index: float | None

    @classmethod
    def from_options(cls, name: str, variance: Any, index: Any, stratum: Stratum) -> "Frailty":
        """From the user's options, each a number or a number by sex."""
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
        """How many of the two are estimated."""
        return (self.variance is None) + (self.index is None)

    def at_limit(self, solution: Solution) -> bool:
        """Whether an estimate ran to the top of its range."""
        return (self.variance is None and solution.variance > 0.999 * _VARIANCES[-1]) or (
            self.index is None and solution.index > 0.999 * _INDICES[-1]
        )


def _for_sex(value: Any, stratum: Stratum, what: str, high: float) -> float | None:
    if isinstance(value, Sequence) and not isinstance(value, str) and len(value) == 2:
        value = dict(zip(SEXES, value, strict=True))
    if isinstance(value, Mapping):
        if stratum.sex is None:
            raise InputError(f"{what} is given by sex, but the data are not split by sex.")
        value = {sex_name(sex): given for sex, given in value.items()}.get(stratum.sex)
    return None if value is None else number(value, what, 0, high)


def profile(problem: Problem, frailty: Frailty, solver: Solver) -> Solution:
    """The solution with the least deviance over the frailty's free parameters."""
    found: list[Solution] = []

    def solve(variance: float, index: float) -> Solution:
        solution = solver(problem, variance, index, _guess(found, variance, index))
        if not solution.converged and found:
            solution = solver(problem, variance, index, None)
        if solution.converged:
            found.append(solution)
        return solution

    def for_index(index: float) -> Solution:
        # Below this the stable formula loses its digits, and is gamma's to within them.
        index = index if index > 1e-6 else 0.0
        if frailty.variance is not None:
            return solve(frailty.variance, index)
        return _minimise(lambda variance: solve(variance, index), _VARIANCES, 1e-7)

    if frailty.index is not None:
        return for_index(frailty.index)
    return _minimise(for_index, _INDICES, 1e-4)


def _guess(found: Sequence[Solution], variance: float, index: float) -> Solution | None:
    """A start on the line through the two solutions whose variances are nearest."""
    alike = [s for s in found if s.index == index and s.design is None]
    if len(alike) < 2:
        return found[-1] if found else None
    near, other = sorted(alike, key=lambda solution: abs(solution.variance - variance))[:2]
    if not abs(variance - near.variance) < 3 * abs(apart := other.variance - near.variance):
        return near
    step = (variance - near.variance) / apart * (other.parameters - near.parameters)
    parameters = near.parameters + step
    parameters[:, -1] = np.maximum(parameters[:, -1], 0.0)
    return replace(near, parameters=parameters)


def _minimise(
    solve: Callable[[float], Solution], grid: Sequence[float], tolerance: float
) -> Solution:
    solutions: dict[float, Solution] = {}

    def deviance(value: float) -> float:
        solutions[value] = solution = solve(value)
        return (
            solution.deviance if solution.converged and math.isfinite(solution.deviance) else 1e30
        )

    return solutions[minimum_along(deviance, grid, tolerance)]
