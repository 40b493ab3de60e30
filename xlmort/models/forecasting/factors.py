"""Estimates in the form of loadings by age times indices by year."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from xlmort.arrays import Floats, Ints, freeze_arrays, inclusive
from xlmort.findings import Finding
from xlmort.models.window import Window
from xlmort.timeseries.bridging import bridged

# The positions of the strata in each set that is fitted together.
PopulationSets = tuple[tuple[int, ...], ...]


@dataclass(frozen=True, eq=False)
class Factors:
    """A model's estimates, as loadings by age and indices by year.

    link(rate[i, t, x]) = static[i, x] + sum over j of loadings[i, j, x] indices[t, uses[i, j]]

    i is the stratum, and t runs over ``years``, which are those with weight. Strata share an index
    by using the same one. ``labels`` names each index, and ``terms`` each term's loading and index
    for the tables; a name that is empty, or beyond its end, is not shown.
    """

    years: Ints
    static: Floats
    loadings: Floats
    uses: Ints
    indices: Floats
    labels: Sequence[str]
    terms: Sequence[tuple[str, str]]
    parameter_counts: tuple[int, ...]
    static_name: str = "alpha"
    status: str = "converged"
    notes: tuple[Finding, ...] = ()

    def __post_init__(self) -> None:
        freeze_arrays(self)

    @property
    def history(self) -> Floats:
        """The indices in every year from the first to the last, straight across any gap."""
        return bridged(self.years, self.indices, inclusive(self.years[0], self.years[-1]))

    def predictor(self) -> Floats:
        """The link of the rates in those years: strata by years by ages."""
        return self.static[:, None] + self.history[:, self.uses].transpose(1, 0, 2) @ self.loadings

    def levels(self, window: Window) -> Floats:
        """Indices by strata: what each index adds to the mean link at pension ages."""
        means = self.loadings[..., window.pension_ages].mean(axis=2)
        levels = np.zeros((self.indices.shape[1], len(means)))
        np.add.at(levels, (self.uses, np.arange(len(means))[:, None]), means)
        return levels


def worst_status(statuses: Iterable[str]) -> str:
    """The worst of several statuses, which is that of a fit made in several parts."""
    return max(statuses, key=("converged", "flat", "failed").index)
