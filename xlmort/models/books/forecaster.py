"""Forecasting and bootstrapping a book. Its reference is taken as known."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from xlmort.arrays import Floats
from xlmort.findings import Finding, note
from xlmort.models.books import tables
from xlmort.models.books.checks import dynamics_findings
from xlmort.models.books.dynamics import REVERTING, SpreadDynamics, all_parameters, spread_dynamics
from xlmort.models.books.paths import BookPaths, book_paths
from xlmort.models.books.refitting import refitted
from xlmort.models.books.spread import Spread
from xlmort.models.forecasting.checks import (
    Checks,
    collapses,
    not_credible,
    old_age_collapse_in_paths,
)
from xlmort.models.forecasting.forecaster import MOST_REPLICATES, Forecaster, Refitter, complete
from xlmort.models.forecasting.jump_off import observed_factors
from xlmort.models.gapc.fitted import GapcFit
from xlmort.types import JumpOff

# Each stratum's refitted parameters, with their time series.
BookReplicate = Sequence[SpreadDynamics]


@dataclass(frozen=True, eq=False)
class BookForecaster(Forecaster[BookPaths]):
    """The forecaster of a book, and the Refitter of its bootstrap. The fields are BookFit's.

    It is not an IndexForecaster, because it fits the time series of many replicates at once, and
    never filters them.
    """

    reference: GapcFit
    matches: tuple[int, ...]
    spreads: Sequence[Spread]
    kind: str
    most_replicates: int = MOST_REPLICATES
    # As with its reference, a poor forecast is shown, with a warning.
    checks: Checks = field(default=Checks(collapse="warn"), kw_only=True)

    @cached_property
    def dynamics(self) -> list[SpreadDynamics]:
        """The time series of each stratum's spread."""
        return [spread_dynamics(self.kind, s, [s.estimate.parameters])[0] for s in self.spreads]

    def project(self, jump_off: JumpOff) -> BookPaths:
        data = self.window.data
        if jump_off == "observed":
            paths, last = self.process("fitted"), int(data.years[-1])
            factors, with_new = observed_factors(paths, self.window, paths.first_age, paths.link)
            return replace(paths, factors=factors, factors_after=last, warnings=with_new)
        reference, warnings = self.reference.future(jump_off), []
        for stratum, series in zip(data.strata, self.dynamics, strict=True):
            warnings += dynamics_findings(series, self.kind, f"{data.name} ({stratum})", self.model)
        warnings += reference.warnings
        if jump_off == "filtered" and self.spreads[0].model.indices:
            noise = "whose noise it then forgets" if self.kind == REVERTING else "noise and all"
            warnings.append(
                note(
                    "The filtered jump-off applies to the reference. The spread starts from its "
                    f"last fitted values, {noise}."
                )
            )
        return book_paths(reference, self.matches, self.spreads, [self.dynamics], tuple(warnings))

    def incredible(self) -> dict[int, Finding]:
        """The reference's warning for each stratum that has one, or else the spread's."""
        paths, warnings = self.process("fitted"), {}
        for i, j in enumerate(self.matches):
            if j in self.reference.incredible:
                warnings[i] = self.reference.incredible[j]
            elif reason := old_age_collapse_in_paths(paths, self.window.data, i, paths.first_age):
                warnings[i] = not_credible(self.model, reason)
            # The book lies within its reference, whose data therefore end last.
            elif collapses(paths, i, paths.first_age, self.reference.last_data_year):
                warnings[i] = not_credible(self.model, "the very old all but stop dying")
        return warnings

    def refitter(self) -> Refitter:
        return self

    def refits(self, deaths: Floats) -> list[list[SpreadDynamics] | None]:
        """Refit the spread and its time series to each set of deaths, starting from the fit."""
        by_stratum = []
        for i, (spread, near) in enumerate(zip(self.spreads, self.dynamics, strict=True)):
            estimates = refitted(spread, deaths[:, i])
            kept = [p for p in estimates if p is not None]
            series = iter(spread_dynamics(self.kind, spread, kept, near) if kept else ())
            by_stratum.append([None if p is None else next(series) for p in estimates])
        return complete(by_stratum)

    def parameters(self, replicates: Sequence[BookReplicate]) -> tuple[pd.DataFrame, Floats]:
        """The spread's parameters, with a row for each, and their values in each replicate."""
        structure, rows = self.spreads[0].estimate.scorer.structure, []
        for of_stratum in zip(*replicates, strict=True):
            axes = all_parameters(of_stratum).named(structure).values()
            rows += [values for axis in axes for values in axis.values()]
        table = tables.parameters(self.window, self.spreads)
        return table.dropna(subset="value").reset_index(drop=True), np.vstack(rows).T

    def replicated(self, replicates: Sequence[BookReplicate], jump_off: JumpOff) -> BookPaths:
        """The rates of a bootstrap. Any factors for the observed jump-off are the fit's own."""
        central = self.process(jump_off)
        many = book_paths(
            central.reference, self.matches, self.spreads, replicates, central.warnings
        )
        return replace(many, factors=central.factors, factors_after=central.factors_after)
