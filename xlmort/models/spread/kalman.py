"""Running a spread's Kalman filter on a population's deaths, for the fit or for many trials."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xlmort.arrays import Flags, Floats, Ints, freeze_arrays
from xlmort.models.spread.state_space import StateSpace
from xlmort.strata import Stratum
from xlmort_core.poisson_filter import filter_deaths


def sexes_together(strata: Sequence[Stratum]) -> list[list[int]]:
    """The positions of the strata that differ only in sex, for each population."""
    members: dict[object, list[int]] = {}
    for i, stratum in enumerate(strata):
        members.setdefault((stratum.group, stratum.cause), []).append(i)
    return list(members.values())


@dataclass(frozen=True, eq=False)
class FilterRun:
    """The filter's state in each of some consecutive years, given the deaths up to that year.

    The state's ``means``, the ``modes`` of z + x + w and ``converged`` lead with the trial. The
    state's ``covariances``, and the ``weights`` that the update gives to the deaths, are those of
    the last trial.
    """

    space: StateSpace
    years: Ints
    means: Floats
    modes: Floats
    covariances: Floats
    weights: Floats
    converged: Flags

    def __post_init__(self) -> None:
        freeze_arrays(self)

    def prior(self, year: int, space: StateSpace) -> tuple[Floats, Floats]:
        """The mean and covariance of a year's state, given the deaths of the years before it.

        The year may be any that was filtered, or the next. ``space`` gives the step into it.
        """
        t = year - int(self.years[0])
        if t == 0:
            return np.zeros(len(space.start)), space.start
        moved = space.transition @ self.covariances[t - 1] @ space.transition.T
        return space.transition @ self.means[-1, t - 1], moved + space.noises(np.array([year]))[0][
            0
        ]

    def predictions(self) -> tuple[Floats, Floats]:
        """The mean and covariance of each year's z + x + w, given the years before it."""
        space = self.space
        observation, (steps, passing) = space.observation, space.noises(self.years)
        onward = observation @ space.transition
        steps[0] = space.start
        means = np.vstack([np.zeros(space.size), self.means[-1, :-1] @ onward.T])
        covariances = observation @ steps @ observation.T + passing
        covariances[1:] += onward @ self.covariances[:-1] @ onward.T
        return means, covariances


def run_filter(
    space: StateSpace,
    years: Ints,
    design: Floats,
    deaths: Floats,
    expected: Floats,
    prior: tuple[Floats, Floats] | None = None,
) -> FilterRun:
    """Filter the deaths, given those ``expected`` on the reference's rates.

    Both are trials by years by sexes by ages, and are zero where there is no weight. ``design`` is
    terms by those ages. A ``prior`` for the first year's state continues an earlier run for its
    means alone, so the last year's covariance is then not updated.
    """
    states, (trials, count) = len(space.start), deaths.shape[:2]
    means, modes = np.empty((trials, count, states)), np.empty((trials, count, space.size))
    covariances, weights = (
        np.empty((count, states, states)),
        np.zeros((count, space.size, space.size)),
    )
    converged = np.empty(trials, dtype=np.bool_)
    mean, covariance = prior or (np.zeros(states), space.start)
    steps, passing = space.noises(years)

    def writable(array: Floats) -> Floats:
        """The kernel is compiled for one kind of array only."""
        return np.require(array, np.float64, ["C", "W"])

    filter_deaths(
        writable(space.transition),
        writable(space.observation),
        steps,
        passing,
        writable(design),
        writable(deaths),
        writable(expected),
        writable(mean),
        writable(covariance),
        prior is None,
        means,
        modes,
        covariances,
        weights,
        converged,
    )
    return FilterRun(space, years, means, modes, covariances, weights, converged)
