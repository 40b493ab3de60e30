"""A VECM's coefficients, estimated or given, and all that follows from them alone."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlmort.arrays import Floats, freeze_arrays
from xlmort.timeseries.process import LinearProcess
from xlmort.timeseries.vecm.cases import Case


@dataclass(frozen=True, eq=False)
class LongRun:
    """The behaviour of a stable model in the long run, once its start is forgotten.

    The expected change dy(t) is drift + drift_slope t, and the expected beta'z(t-1) is equilibrium
    + equilibrium_slope t. The slopes are zero except in case QT. ``impact`` is Granger's C, the
    lasting effect of a shock.
    """

    impact: Floats
    drift: Floats
    drift_slope: Floats
    equilibrium: Floats
    equilibrium_slope: Floats


@dataclass(frozen=True, eq=False)
class Model:
    """The coefficients of a VECM.

    ``beta`` has a last row for any term inside the relations, and ``gamma`` a matrix for each lag.
    """

    case: Case
    alpha: Floats
    beta: Floats
    gamma: Floats
    constant: Floats
    trend: Floats
    sigma: Floats

    def __post_init__(self) -> None:
        freeze_arrays(self)

    @property
    def size(self) -> int:
        """The number of series."""
        return len(self.alpha)

    @property
    def rank(self) -> int:
        """The number of long-run relations."""
        return self.alpha.shape[1]

    def inside(self, term: str) -> Floats:
        """Each relation's "constant" or "trend"; zero if the case has none."""
        return self.beta[-1] if self.case.inside == term else np.zeros(self.rank)

    def relations(self, values: Floats, times: Floats) -> Floats:
        """The value beta'z of each relation, as years by relations."""
        fixed = self.inside("constant") + times[:, None] * self.inside("trend")
        return values @ self.beta[: self.size] + fixed

    @cached_property
    def level_form(self) -> Floats:
        """The matrices A_i of the same model in levels, y(t) = sum_i A_i y(t-i) + ..."""
        same = np.eye(self.size)
        matrices = np.diff(np.array([-same, *self.gamma, 0 * same]), axis=0)
        matrices[0] += self.alpha @ self.beta[: self.size].T
        return matrices

    @cached_property
    def companion(self) -> Floats:
        """The transition of y(t), y(t-1), ... stacked."""
        matrix = np.eye(len(self.level_form) * self.size, k=-self.size)
        matrix[: self.size] = np.hstack(list(self.level_form))
        return matrix

    def fixed_terms(self) -> tuple[Floats, Floats]:
        """The constant a and the slope b of the a + b t that the model in levels adds."""
        within = self.alpha @ self.inside("trend")
        return self.constant + self.alpha @ self.inside("constant") - within, self.trend + within

    @cached_property
    def persistence(self) -> float:
        """The share of the slowest passing deviation that is left after a year.

        It is the companion's largest root but for the p - r that are 1 by design. Those are kept
        out by following beta'y and the changes, not told from the others by their size.
        """
        size, rank, lags = self.size, self.rank, len(self.gamma)
        change = np.hstack([self.alpha, *self.gamma])
        matrix = np.eye(rank + size * lags, k=-size)
        matrix[:rank] = np.eye(rank, len(matrix)) + self.beta[:size].T @ change
        if lags:
            matrix[rank : rank + size] = change
        return float(np.abs(np.linalg.eigvals(matrix)).max(initial=0.0))

    @cached_property
    def long_run(self) -> LongRun | None:
        """The Granger representation; None if the relations do not settle."""
        if self.persistence >= 1 - 1e-10:
            return None
        size, none = self.size, np.zeros((self.rank, self.rank))
        # A path with no shocks meets the model's equations, and moves beta'z as its mean moves.
        inverse = np.linalg.inv(
            np.block(
                [[np.eye(size) - self.gamma.sum(axis=0), -self.alpha], [self.beta[:size].T, none]]
            )
        )
        slopes = inverse[:, :size] @ self.trend
        delay = np.tensordot(np.arange(1, len(self.gamma) + 1), self.gamma, 1) @ slopes[:size]
        levels = inverse @ np.append(self.constant - delay, slopes[size:] - self.inside("trend"))
        return LongRun(
            inverse[:size, :size], levels[:size], slopes[:size], levels[size:], slopes[size:]
        )

    def responses(self, horizon: int) -> Floats:
        """[h, i, j] is the response of series i, h years after a unit shock to series j alone."""
        states = [np.eye(len(self.companion), self.size)]
        for _ in range(horizon):
            states.append(self.companion @ states[-1])
        return np.array(states)[:, : self.size]

    def process(self, year: int, history: Floats) -> LinearProcess:
        """The process that continues a history, which starts at t = 1 and ends in ``year``.

        Its state starts with y.
        """
        size, states = self.size, len(self.companion) + 1
        level, slope = self.fixed_terms()
        # The last of the states is next year's t.
        transition, constant, noise = np.eye(states), np.zeros(states), np.zeros((states, states))
        transition[:-1, :-1], transition[:size, -1] = self.companion, slope
        constant[:size], constant[-1] = level, 1.0
        noise[:size, :size] = self.sigma
        state = np.append(history[::-1][: len(self.level_form)], len(history) + 1.0)
        return LinearProcess(year, state, transition, constant, noise, np.zeros_like(noise))
