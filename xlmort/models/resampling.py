"""Drawing the deaths that might have been observed, for a bootstrap."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from xlmort.arrays import Flags, Floats, Ints
from xlmort.models import likelihood
from xlmort_core.residuals import invert_residuals

METHODS = ("semiparametric", "parametric", "residual")
DESCRIPTIONS = {
    "semiparametric": "deaths drawn about those observed",
    "parametric": "deaths drawn about those fitted",
    "residual": "deviance residuals drawn with replacement",
}


@dataclass(frozen=True, eq=False)
class Resampler:
    """Draws new deaths for a fit's cells. Exposures are kept, and a cell with none gets no deaths.

    Arrays lead with the stratum. Residuals are swapped only within a stratum, and within any
    ``pools``, which label the cells by year and age.
    """

    method: str
    link: str
    deaths: Floats
    at_risk: Floats
    expected: Floats
    pools: Ints | None = None

    def draw(self, random: np.random.Generator, replicates: int) -> Floats:
        """Draw the deaths of each replicate, as replicates by strata by years by ages."""
        cells = self._cells
        at_risk, expected = self.at_risk[cells], self.expected[cells]
        centre = self.deaths[cells] if self.method == "semiparametric" else expected
        drawn: Any
        if self.method == "residual":
            picks = self._picked(random, replicates).ravel()
            # One long call leaves the other threads free for longer than many short ones.
            tiled = (np.tile(values, replicates) for values in (at_risk, expected))
            drawn = deaths_with_residuals(self.link, picks, *tiled).reshape(replicates, -1)
        elif self.link == "logit":
            lives = np.round(at_risk).astype(np.int64)
            drawn = np.minimum(
                random.binomial(lives, centre / at_risk, (replicates, centre.size)), at_risk
            )
        else:
            drawn = random.poisson(centre, (replicates, centre.size))
        if cells.all():
            return drawn.astype(np.float64).reshape(replicates, *cells.shape)
        deaths = np.zeros((replicates, *cells.shape))
        deaths[:, cells] = drawn
        return deaths

    @cached_property
    def _cells(self) -> Flags:
        return self.at_risk > 0

    @cached_property
    def _residuals(self) -> Floats:
        sizes = np.sqrt(likelihood.deviances(self.link, self.deaths, self.at_risk, self.expected))
        return (np.sign(self.deaths - self.expected) * sizes)[self._cells]

    @cached_property
    def _members(self) -> list[Ints]:
        """The places of each pool's cells among all those that have weight."""
        strata = np.nonzero(self._cells)[0]
        labels = np.zeros((), dtype=np.int64) if self.pools is None else self.pools
        keys = (
            strata * (np.ptp(labels) + 1) + np.broadcast_to(labels, self._cells.shape)[self._cells]
        )
        return [np.flatnonzero(keys == key) for key in np.unique(keys)]

    def _picked(self, random: np.random.Generator, replicates: int) -> Floats:
        picked = np.empty((replicates, self._residuals.size))
        if len(self._members) == 1:
            # One call draws the same numbers as a call for each replicate.
            return self._residuals.take(random.integers(0, picked.shape[1], picked.shape))
        for row in picked:
            for places in self._members:
                row[places] = self._residuals[places[random.integers(0, places.size, places.size)]]
        return picked


def deaths_with_residuals(
    link: str, residuals: Floats, at_risk: Floats, expected: Floats
) -> Floats:
    """The deaths that would have these deviance residuals.

    Where no number of deaths would, it is the nearest that is possible: none, or all the lives.
    """
    deaths = np.empty_like(expected)
    invert_residuals(link == "logit", residuals, at_risk, expected, deaths)
    return deaths
