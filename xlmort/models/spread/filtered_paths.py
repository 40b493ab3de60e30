"""The estimate of a national or fund spread, and the rates that are forecast from it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlmort.arrays import Floats, freeze_arrays
from xlmort.findings import Finding
from xlmort.models.spread.dispersion import dispersion_to_allow_for
from xlmort.models.spread.kalman import FilterRun, run_filter, sexes_together
from xlmort.models.spread.state_space import SpreadModel, StateSpace
from xlmort.models.window import Window
from xlmort.parallel import Chunk
from xlmort.projection.process import Cells, RateProcess
from xlmort.timeseries.process import LinearProcess
from xlmort.timeseries.shock_filter import Shocks
from xlmort_core.paths import scale_rates

# The first of the random streams, of which each population takes one. A trend's are far below it.
_FIRST_STREAM = 1000


@dataclass(frozen=True, eq=False)
class FilteredSpread:
    """A spread, filtered against one forecast of its reference.

    ``loadings`` is r(x), as terms by ages from the reference's first age to 120, and ``design``
    holds its columns for the ages fitted. ``expected`` holds the deaths on the reference's rates,
    as strata by years by ages. ``members`` has each population's strata, and ``runs`` its run.
    The filter was given the deaths and the expected deaths divided by ``dispersion``.
    """

    window: Window
    model: SpreadModel
    loadings: Floats
    design: Floats
    expected: Floats
    members: list[list[int]]
    runs: list[FilterRun]
    dispersion: float

    def __post_init__(self) -> None:
        freeze_arrays(self)

    @property
    def converged(self) -> bool:
        """Whether every year's update found its mode."""
        return all(run.converged.all() for run in self.runs)

    def place(self, stratum: int) -> tuple[int, slice]:
        """A stratum's population, and the positions of its terms in that population's z."""
        population = next(i for i, strata in enumerate(self.members) if stratum in strata)
        first = self.members[population].index(stratum) * len(self.design)
        return population, slice(first, first + len(self.design))

    def by_stratum(self, by_population: list[Floats]) -> Floats:
        """Regroup each population's years by elements of z, as strata by years by terms."""
        places = map(self.place, range(len(self.expected)))
        return np.array([by_population[population][:, terms] for population, terms in places])

    @cached_property
    def coefficients(self) -> Floats:
        """Each year's fitted z + x + w, as strata by years by terms."""
        return self.by_stratum([run.modes[0] for run in self.runs])

    @cached_property
    def predictions(self) -> list[tuple[Floats, Floats]]:
        """For each population, the mean and covariance of each year's prediction."""
        return [run.predictions() for run in self.runs]

    def parameter_counts(self) -> tuple[int, ...]:
        """Each stratum's effective parameters: how far its fitted rates follow its deaths."""
        leverages = [
            np.einsum("tij,tji->ti", covariances, run.weights)
            for run, (_, covariances) in zip(self.runs, self.predictions, strict=True)
        ]
        return tuple(round(total) for total in self.by_stratum(leverages).sum(axis=(1, 2)).tolist())

    @cached_property
    def processes(self) -> list[LinearProcess]:
        """Each population's state from the last year on. It has no passing noise and no shocks."""
        scale = self.model.widening**2
        return [
            LinearProcess(
                int(run.years[-1]),
                run.means[0, -1].copy(),
                run.space.transition,
                np.zeros(len(run.space.noise)),
                scale * run.space.noise,
                scale * run.covariances[-1],
            )
            for run in self.runs
        ]


def filter_spread(
    window: Window,
    model: SpreadModel,
    shocks: Shocks,
    loadings: Floats,
    reference_rates: Floats,
    reference: Window,
) -> FilteredSpread:
    """Filter each population against the reference's rates, which are strata by years by ages."""
    design = loadings[:, window.ages - reference.ages[0]]
    expected, members = window.exposure * reference_rates, sexes_together(window.data.strata)
    years, runs, seen = window.years, [], window.weighted
    dispersion = dispersion_to_allow_for(window.deaths[:, seen], expected[:, seen])
    for strata in members:
        space = StateSpace.of(model, len(strata), shocks, int(years[0]), int(reference.years[-1]))
        deaths, own = (a[strata].transpose(1, 0, 2)[None] for a in (window.deaths, expected))
        runs.append(run_filter(space, years, design, deaths / dispersion, own / dispersion))
    return FilteredSpread(window, model, loadings, design, expected, members, runs, dispersion)


@dataclass(frozen=True, eq=False)
class FilteredSpreadPaths:
    """A RateProcess that multiplies the reference's rates by a national or fund spread.

    ``trend`` gives the reference's rates, and ``trend_strata`` the stratum of it that each stratum
    follows. ``findings`` are the warnings about the spread.
    """

    trend: RateProcess
    trend_strata: tuple[int, ...]
    spread: FilteredSpread
    findings: tuple[Finding, ...]

    @property
    def warnings(self) -> tuple[Finding, ...]:
        """The warnings about the reference's forecast and about the spread's."""
        return (*self.trend.warnings, *self.findings)

    @cached_property
    def _history(self) -> Floats:
        return np.exp(self.spread.coefficients @ self.spread.loadings)

    def rates(self, stratum: int, cells: Cells, chunk: Chunk | None) -> Floats:
        """The rates in the cells, on each path of the chunk or else on the central path."""
        spread = self.spread
        population, terms = spread.place(stratum)
        process = spread.processes[population]
        # The positions of the stratum's z and of any x, as those by terms.
        positions = np.nonzero(spread.runs[population].space.observation[terms].T)[0]
        if chunk is None:
            states = process.central(cells.last_year)
        else:
            random = chunk.generator(_FIRST_STREAM + population)
            states = process.simulate(cells.last_year, chunk.size, random, series=positions)
        parts = positions.reshape(-1, len(spread.loadings))
        series = np.ascontiguousarray(states[:, parts].sum(axis=1))
        rates = self.trend.rates(self.trend_strata[stratum], cells, chunk)
        steps, past = cells.years - process.year, cells.until(process.year)
        rates[past] *= self._history[stratum, steps[past] - 1, cells.ages[past], None]
        scale_rates(series, 0, spread.loadings, steps, cells.ages, rates)
        return rates
