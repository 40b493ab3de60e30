"""Completing the cohorts that have not reached their mode, centrally or on random paths.

The changes in (s, bU) from one cohort to the next are a VAR(1) with a constant. Given those,
v = (bL, cL, dL) minimises deviance + (v - v_before)' S^-1 (v - v_before), in order of birth, where
S is the covariance of the changes in v. Without that penalty a few ages would have to fix a cubic.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from xlmort.arrays import Flags, Floats, inclusive
from xlmort.findings import Finding
from xlmort.models.distributions.cohorts import BELOW, FEWEST_COHORTS, Cohorts
from xlmort.models.distributions.warping import LEAST_SLOPE, SHIFT, UPPER
from xlmort.parallel import Chunk
from xlmort.projection.process import Cells
from xlmort.timeseries.bridging import bridged
from xlmort.timeseries.process import covariance_root, normal_draws
from xlmort.timeseries.var import Changes

ABOVE = [SHIFT, UPPER]
# The least standard deviations of the changes in v, so that noiseless data have a penalty too.
_LEAST_CHANGES = np.array([1e-4, 1e-5, 1e-7])
# On a random path, a fit may stop when it is this near the least deviance.
_NEAR_ENOUGH = 0.01


@dataclass(frozen=True, eq=False)
class Completion:
    """The warps of every cohort of one population: fitted, completed or wholly forecast."""

    cohorts: Cohorts

    @property
    def first_born(self) -> int:
        """The year of birth of the oldest cohort."""
        return int(self.cohorts.cells.born[0])

    @property
    def last_past_mode(self) -> int:
        """The year of birth of the youngest cohort that is past its modal age."""
        return int(self.cohorts.cells.born[self.cohorts.with_mode][-1])

    @cached_property
    def changes(self) -> Changes:
        """The time series of the changes in (s, bU) from one cohort to the next."""
        cohorts = self.cohorts
        return Changes.of(
            cohorts.cells.born[cohorts.with_mode], cohorts.warps[cohorts.with_mode][:, ABOVE]
        )

    @cached_property
    def converged(self) -> Flags:
        """Whether the fit converged, for each cohort that has data."""
        return np.append(self.cohorts.converged, self._younger[1])

    def central(self, last_born: int) -> Floats:
        """The central warp of each cohort, from the first to at least ``last_born``.

        The warps run straight across any cohort that has no data.
        """
        cohorts, known = self.cohorts, self._younger[0][:, 0]
        born = inclusive(self.first_born, self.last_past_mode)
        past = bridged(cohorts.cells.born[: len(cohorts.warps)], cohorts.warps, born)
        later = self._continued(np.zeros((max(last_born - self.last_past_mode, len(known)), 2, 1)))
        later[: len(known), 0] = known
        later[len(known) :, 0, BELOW] = (known if len(known) else cohorts.warps)[-1, BELOW]
        return np.vstack([past, later[:, 0]])

    def simulate(self, draws: Floats) -> Floats:
        """Random warps from standard normal draws, as cohorts by paths by parameters.

        The cohorts start after the last that is past its mode.
        """
        usual = self.central(self.last_past_mode + len(draws))[
            self.last_past_mode - self.first_born :
        ]
        return self._completed(draws, np.diff(usual[:, BELOW], axis=0), _NEAR_ENOUGH)[0]

    @cached_property
    def _younger(self) -> tuple[Floats, Flags]:
        """The central warps of the younger cohorts that have data, and which fits converged."""
        count = self.cohorts.cells.born[-1] - self.last_past_mode
        return self._completed(np.zeros((count, 2, 1)), np.zeros((count, 3)), 1e-7)

    @cached_property
    def _precision(self) -> Floats:
        """The penalty S^-1, from the cohorts seen from the first age, or else the latest ten."""
        cells = self.cohorts.cells[self.cohorts.with_mode]
        single = np.diff(cells.born) == 1
        changes = np.diff(self.cohorts.warps[self.cohorts.with_mode][:, BELOW], axis=0)[single]
        whole = int((cells.first[:-1][single] == cells.ages[0]).sum())
        latest = changes[-max(whole, FEWEST_COHORTS) :] / _LEAST_CHANGES
        scaled = np.linalg.inv(np.cov(latest.T) + np.eye(3))
        return scaled / np.outer(_LEAST_CHANGES, _LEAST_CHANGES)

    def _continued(self, draws: Floats) -> Floats:
        """The warps of later cohorts, with s and bU forecast and v held as it last was."""
        warps = np.tile(self.cohorts.warps[-1], (len(draws), draws.shape[2], 1))
        warps[..., ABOVE] += self.changes.totals(draws).transpose(0, 2, 1)
        warps[..., UPPER] = np.maximum(warps[..., UPPER], LEAST_SLOPE)
        return warps

    def _completed(self, draws: Floats, guesses: Floats, tolerance: float) -> tuple[Floats, Flags]:
        """Forecast s and bU, and then fit v to each cohort's data so far, in order of birth.

        Each fit starts from the cohort before, moved by its row of ``guesses``.
        """
        cohorts, warps, converged = self.cohorts, self._continued(draws), []
        rows = {born: row for row, born in enumerate(cohorts.cells.born.tolist())}
        for step, warp in enumerate(warps):
            warp[:, BELOW] = before = warps[max(step - 1, 0)][:, BELOW]
            if (row := rows.get(self.last_past_mode + 1 + step)) is not None:
                warp[:, BELOW] += guesses[step]
                seen = slice(cohorts.cells.last[row] + 1 - cohorts.cells.ages[0])
                arrays = cohorts.cells.deaths[row, seen], cohorts.cells.exposure[row, seen]
                warp[:], settled = cohorts.standard.fit(
                    warp, BELOW, *arrays, (before, self._precision), tolerance
                )
                converged.append(settled.all())
        return warps, np.array(converged, dtype=np.bool_)


@dataclass(frozen=True, eq=False)
class CohortPaths:
    """A RateProcess: the rate at age x in year t is that of the cohort born in t - x.

    Up to the year ``known_until`` every path has the fitted rates.
    """

    completions: Sequence[Completion]
    known_until: int
    warnings: tuple[Finding, ...] = ()

    def rates(self, stratum: int, cells: Cells, chunk: Chunk | None) -> Floats:
        """The rates in the cells, on each path of the chunk or else on the central path."""
        completion = self.completions[stratum]
        standard = completion.cohorts.standard
        born = cells.years - cells.ages - standard.first_age
        last_born = int(born.max(initial=0))
        rows = np.maximum(born - completion.first_born, 0)
        rates = standard.rates_at(completion.central(last_born)[:, None], rows, cells.ages)
        if chunk is None:
            return rates
        rates = np.repeat(rates, chunk.size, axis=1)
        if (random := (born > completion.last_past_mode) & (cells.years > self.known_until)).any():
            warps = self.simulated(stratum, int(born[random].max()), chunk)
            rows = born[random] - completion.last_past_mode - 1
            rates[random] = standard.rates_at(warps, rows, cells.ages[random])
        return rates

    def simulated(self, stratum: int, last_born: int, chunk: Chunk) -> Floats:
        """One stratum's random warps. The strata's shocks to a year of birth are correlated."""
        completion, first = (
            self.completions[stratum],
            min(c.last_past_mode for c in self.completions),
        )
        shape = last_born - first, len(self._mixing), chunk.size
        draws = self._mixing[2 * stratum : 2 * stratum + 2] @ normal_draws(chunk.generator(), shape)
        return completion.simulate(draws[completion.last_past_mode - first :])

    @cached_property
    def _mixing(self) -> Floats:
        """A matrix that correlates standard normal draws as the strata's errors were.

        It has a pair of rows for each stratum.
        """
        changes = [completion.changes for completion in self.completions]
        shared = reduce(np.intersect1d, (series.years for series in changes))
        if len(changes) == 1 or shared.size < FEWEST_COHORTS:
            return np.eye(2 * len(changes))
        errors = [series.errors[np.isin(series.years, shared)] for series in changes]
        whitened = np.hstack([e @ np.linalg.pinv(covariance_root(e.T @ e)).T for e in errors])
        return covariance_root(whitened.T @ whitened)
