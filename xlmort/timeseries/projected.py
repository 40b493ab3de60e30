"""Series with a known past and a random future, for one estimate or for many side by side."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.parallel import Chunk
from xlmort.timeseries.process import LinearProcess, covariance_root, normal_draws


@dataclass(frozen=True, eq=False)
class ProjectedSeries:
    """Several series with their history, and the process that continues them.

    ``history`` is years by series, and ends in the process's year. ``positions`` says where each
    series is in the process's state.
    """

    history: Floats
    process: LinearProcess
    positions: Ints

    @property
    def first_year(self) -> int:
        """The year of the history's first row."""
        return self.process.year - len(self.history) + 1

    def central(self, last_year: int) -> Floats:
        """The path with no shocks from the first year to ``last_year``, as years by series by 1.

        It runs at least to the end of the history.
        """
        future = self.process.central(last_year)[1:, self.positions]
        return np.concatenate([self.history[..., None], future])

    def simulate(
        self,
        last_year: int,
        paths: int,
        random: np.random.Generator,
        series: slice,
        known_until: int = 0,
    ) -> Floats:
        """Some of the series on random paths from the first year on, as years by series by paths.

        Every path follows the central one to the year ``known_until``.
        """
        positions = self.positions[series]
        future = self.process.simulate(last_year, paths, random, known_until, positions)
        past = np.repeat(self.history[:, series, None], paths, axis=2)
        return np.concatenate([past, future[1:, positions]])

    def paths(self, last_year: int, series: slice, chunk: Chunk | None, known_until: int) -> Floats:
        """A chunk's paths, or with no chunk the central one."""
        if chunk is None:
            return self.central(last_year)[:, series]
        return self.simulate(last_year, chunk.size, chunk.generator(), series, known_until)

    def fan(self, last_year: int) -> tuple[Floats, Floats, Floats]:
        """The central path and its standard deviation, as years by series.

        The deviation is given twice: with zeros in the past, and with NaN before the jump-off year.
        """
        variances = np.diagonal(self.covariances(last_year), axis1=1, axis2=2)
        deviation = np.sqrt(np.maximum(variances, 0))
        spread = deviation.copy()
        spread[: len(self.history) - 1] = np.nan
        return self.central(last_year)[..., 0], deviation, spread

    def covariances(self, last_year: int) -> Floats:
        """The covariance of the series in each year from the first, which is zero in the past."""
        process, size = self.process, self.positions.size
        steps = max(last_year - process.year, 0)
        result, state = np.zeros((len(self.history) + steps, size, size)), process.uncertainty
        own = np.ix_(self.positions, self.positions)
        for step in range(steps):
            state = process.transition @ state @ process.transition.T + process.noise
            result[len(self.history) + step] = state[own]
        return result


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Estimates of the same series over the same years, such as a bootstrap's replicates."""

    members: Sequence[ProjectedSeries]

    def chosen(self, chunk: Chunk | None) -> Ints:
        """The member of each of a chunk's paths: they take turns. With no chunk, the first."""
        paths = np.arange(chunk.start, chunk.stop) if chunk else np.zeros(1, dtype=np.int64)
        return paths % len(self.members)

    def paths(self, last_year: int, series: slice, chunk: Chunk | None, stream: int = 0) -> Floats:
        """A chunk's paths from one of its random streams, or with no chunk the central one."""
        if chunk is None:
            return np.ascontiguousarray(self.members[0].central(last_year)[:, series])
        return self.simulate(last_year, self.chosen(chunk), chunk.generator(stream), series)

    def simulate(
        self, last_year: int, chosen: Ints, random: np.random.Generator, series: slice
    ) -> Floats:
        """A path from each chosen member: years by the series asked for by paths."""
        first = self.members[0]
        positions = first.positions[series]
        if len(self.members) == 1:
            return first.simulate(last_year, chosen.size, random, series)
        history, state, transition, constant, noise, uncertainty = (
            a[chosen] for a in self._stacked
        )
        steps = max(last_year - first.process.year, 0)
        draws = normal_draws(random, (steps + 1, *state.T.shape)).transpose(2, 1, 0)
        moves = (noise @ draws[..., 1:] + constant[..., None]).transpose(2, 0, 1)
        state = state + np.einsum("pij,pj->pi", uncertainty, draws[..., 0])
        future = np.empty((steps, positions.size, chosen.size))
        for step, move in enumerate(moves):
            state = np.einsum("pij,pj->pi", transition, state) + move
            future[step] = state[:, positions].T
        return np.concatenate([history[..., series].transpose(1, 2, 0), future])

    @cached_property
    def _stacked(self) -> list[Floats]:
        """Each member's history, state, transition, constant and two covariance roots, stacked."""
        processes = ((m.history, m.process) for m in self.members)
        parts = (
            (h, p.state, p.transition, p.constant, p.noise, p.uncertainty) for h, p in processes
        )
        *plain, noise, uncertainty = (np.array(part) for part in zip(*parts, strict=True))
        return [*plain, covariance_root(noise), covariance_root(uncertainty)]


def side_by_side(processes: Sequence[LinearProcess]) -> tuple[LinearProcess, Ints]:
    """Join independent processes into one, and say where each one's state starts in it."""
    starts = np.cumsum([0, *(process.state.size for process in processes)])
    matrices = np.zeros((3, starts[-1], starts[-1]))
    for process, start, end in zip(processes, starts, starts[1:], strict=False):
        matrices[:, start:end, start:end] = process.transition, process.noise, process.uncertainty
    state = np.concatenate([process.state for process in processes])
    constant = np.concatenate([process.constant for process in processes])
    joint = LinearProcess(processes[0].year, state, matrices[0], constant, *matrices[1:])
    return joint, starts[:-1]


def correlated(process: LinearProcess, reaches: Sequence[slice], errors: Floats) -> LinearProcess:
    """The process with shocks that keep their variances, but are correlated as ``errors`` are.

    Each series has a reach: its own place in the state, and any after it that its shock moves.
    """
    impulses = np.zeros((process.state.size, len(reaches)))
    for j, reach in enumerate(reaches):
        column = process.noise[reach, reach.start]
        impulses[reach, j] = column / max(np.sqrt(column[0]), 1e-150)
    shocks = errors / np.maximum(np.linalg.norm(errors, axis=0), 1e-150) @ impulses.T
    return replace(process, noise=shocks.T @ shocks)
