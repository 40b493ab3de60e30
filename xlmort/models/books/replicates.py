"""Bootstrapping a book. Its reference is taken as known, so only the spread is refitted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from xlmort.arrays import Floats
from xlmort.models.books.dynamics import SpreadDynamics, all_parameters, spread_dynamics
from xlmort.models.books.paths import BookPaths, book_paths
from xlmort.models.books.refitting import refitted
from xlmort.types import JumpOff

if TYPE_CHECKING:
    from xlmort.models.books.fitted import BookFit

Replicate = Sequence[SpreadDynamics]


@dataclass(frozen=True, eq=False)
class SpreadRefits:
    """A Refitter. Each refit starts from the fit, and has time series of its own."""

    fit: "BookFit"
    most_replicates: int = 50_000

    def refits(self, deaths: Floats) -> list[Replicate | None]:
        """See Refitter."""
        fit, by_stratum = self.fit, []
        for i, (spread, near) in enumerate(zip(fit.spreads, fit.dynamics, strict=True)):
            estimates = refitted(spread, deaths[:, i])
            kept = [p for p in estimates if p is not None]
            found = iter(spread_dynamics(fit.kind, spread, kept, near) if kept else ())
            by_stratum.append([p and next(found) for p in estimates])
        replicates = ([d for d in own if d] for own in zip(*by_stratum, strict=True))
        return [own if len(own) == len(by_stratum) else None for own in replicates]

    def parameters(self, replicates: Sequence[Replicate]) -> tuple[pd.DataFrame, Floats]:
        """See Refitter."""
        structure, rows = self.fit.spreads[0].estimate.scorer.structure, []
        for own in zip(*replicates, strict=True):
            axes = all_parameters(own).named(structure).values()
            rows += [values for axis in axes for values in axis.values()]
        table = self.fit.table("parameters").dropna(subset="value").reset_index(drop=True)
        return table, np.vstack(rows).T

    def replicated(self, replicates: Sequence[Replicate], jump_off: JumpOff) -> BookPaths:
        """See Refitter. Any observed factors are the fit's own."""
        fit = self.fit
        central = fit.from_observed() if jump_off == "observed" else fit.future(jump_off)
        many = book_paths(central.reference, fit.matches, fit.spreads, replicates, central.warnings)
        return replace(many, factors=central.factors, factors_after=central.factors_after)
