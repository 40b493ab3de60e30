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
    """One population's warps, for every year of birth from its first."""

    cohorts: Cohorts

    @property
    def first_born(self) -> int:
        """The oldest cohort."""
        return int(self.cohorts.cells.born[0])

    @property
    def last_shown(self) -> int:
        """The youngest that is past its mode."""
        return int(self.cohorts.cells.born[self.cohorts.shown][-1])

    @cached_property
    def changes(self) -> Changes:
        """Those of (s, bU)."""
        own = self.cohorts
        return Changes.of(own.cells.born[own.shown], own.warps[own.shown][:, ABOVE])

    @cached_property
    def converged(self) -> Flags:
        """For each cohort that has data."""
        return np.append(self.cohorts.converged, self._younger[1])

    def central(self, last_born: int) -> Floats:
        """From the first cohort to at least ``last_born``, straight across any that has no data."""
        own, known = self.cohorts, self._younger[0][:, 0]
        born = inclusive(self.first_born, self.last_shown)
        past = bridged(own.cells.born[: len(own.warps)], own.warps, born)
        later = self._continued(np.zeros((max(last_born - self.last_shown, len(known)), 2, 1)))
        later[: len(known), 0] = known
        later[len(known) :, 0, BELOW] = (known if len(known) else own.warps)[-1, BELOW]
        return np.vstack([past, later[:, 0]])

    def simulate(self, draws: Floats) -> Floats:
        """The cohorts after the last that is past its mode, by paths, by parameters."""
        usual = self.central(self.last_shown + len(draws))[self.last_shown - self.first_born :]
        return self._completed(draws, np.diff(usual[:, BELOW], axis=0), _NEAR_ENOUGH)[0]

    @cached_property
    def _younger(self) -> tuple[Floats, Flags]:
        count = self.cohorts.cells.born[-1] - self.last_shown
        return self._completed(np.zeros((count, 2, 1)), np.zeros((count, 3)), 1e-7)

    @cached_property
    def _precision(self) -> Floats:
        """From the cohorts seen from the first age, or the latest if those are few."""
        cells = self.cohorts.cells[self.cohorts.shown]
        single = np.diff(cells.born) == 1
        changes = np.diff(self.cohorts.warps[self.cohorts.shown][:, BELOW], axis=0)[single]
        whole = int((cells.first[:-1][single] == cells.ages[0]).sum())
        latest = changes[-max(whole, FEWEST_COHORTS) :] / _LEAST_CHANGES
        scaled = np.linalg.inv(np.cov(latest.T) + np.eye(3))
        return scaled / np.outer(_LEAST_CHANGES, _LEAST_CHANGES)

    def _continued(self, draws: Floats) -> Floats:
        """With s and bU forecast, and v as it last was."""
        warps = np.tile(self.cohorts.warps[-1], (len(draws), draws.shape[2], 1))
        warps[..., ABOVE] += self.changes.totals(draws).transpose(0, 2, 1)
        warps[..., UPPER] = np.maximum(warps[..., UPPER], LEAST_SLOPE)
        return warps

    def _completed(self, draws: Floats, guesses: Floats, near: float) -> tuple[Floats, Flags]:
        """Each fit starts from the cohort before, moved by its guess."""
        own, warps, converged = self.cohorts, self._continued(draws), []
        rows = {born: row for row, born in enumerate(own.cells.born.tolist())}
        for step, warp in enumerate(warps):
            warp[:, BELOW] = before = warps[max(step - 1, 0)][:, BELOW]
            if (row := rows.get(self.last_shown + 1 + step)) is not None:
                warp[:, BELOW] += guesses[step]
                seen = slice(own.cells.last[row] + 1 - own.cells.ages[0])
                arrays = own.cells.deaths[row, seen], own.cells.exposure[row, seen]
                warp[:], found = own.standard.fit(
                    warp, BELOW, *arrays, (before, self._precision), near
                )
                converged.append(found.all())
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
        """See RateProcess."""
        own = self.completions[stratum]
        standard = own.cohorts.standard
        born = cells.years - cells.ages - standard.first_age
        last_born = int(born.max(initial=0))
        rows = np.maximum(born - own.first_born, 0)
        rates = standard.rates_at(own.central(last_born)[:, None], rows, cells.ages)
        if chunk is None:
            return rates
        rates = np.repeat(rates, chunk.size, axis=1)
        if (random := (born > own.last_shown) & (cells.years > self.known_until)).any():
            warps = self.simulated(stratum, int(born[random].max()), chunk)
            rows = born[random] - own.last_shown - 1
            rates[random] = standard.rates_at(warps, rows, cells.ages[random])
        return rates

    def simulated(self, stratum: int, last_born: int, chunk: Chunk) -> Floats:
        """See Completion.simulate. The strata's shocks to one year of birth are correlated."""
        own, first = self.completions[stratum], min(c.last_shown for c in self.completions)
        shape = last_born - first, len(self._mixing), chunk.size
        draws = self._mixing[2 * stratum : 2 * stratum + 2] @ normal_draws(chunk.generator(), shape)
        return own.simulate(draws[own.last_shown - first :])

    @cached_property
    def _mixing(self) -> Floats:
        """Its pairs of rows make standard normal pairs, correlated as the strata's errors were."""
        changes = [own.changes for own in self.completions]
        shared = reduce(np.intersect1d, (own.years for own in changes))
        if len(changes) == 1 or shared.size < FEWEST_COHORTS:
            return np.eye(2 * len(changes))
        errors = [own.errors[np.isin(own.years, shared)] for own in changes]
        white = np.hstack([e @ np.linalg.pinv(covariance_root(e.T @ e)).T for e in errors])
        return covariance_root(white.T @ white)
