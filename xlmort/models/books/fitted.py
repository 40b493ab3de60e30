"""A fitted book model."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from xlmort.errors import InputError
from xlmort.findings import Finding, note
from xlmort.models.books.checks import dynamics_findings
from xlmort.models.books.dynamics import REVERTING, SpreadDynamics, spread_dynamics
from xlmort.models.books.paths import BookPaths, book_paths
from xlmort.models.books.replicates import SpreadRefits
from xlmort.models.books.spread import Spread
from xlmort.models.books.tables import dynamics_table, survival_table
from xlmort.models.books.terms import BookModel
from xlmort.models.bootstrap import Refitter
from xlmort.models.contract import Fit
from xlmort.models.forecasting.checks import collapses, not_credible, old_age_collapse_in_paths
from xlmort.models.forecasting.jump_off import observed_factors
from xlmort.models.forecasting.tables import row_per_parameter
from xlmort.models.gapc.fitted import GapcFit
from xlmort.models.likelihood import DESCRIPTIONS
from xlmort.models.one_year import OneYearRefit
from xlmort.names import runs
from xlmort.projection.extent import Extent
from xlmort.projection.process import RateProcess
from xlmort.strata import by_stratum
from xlmort.tables import TableMakers
from xlmort.types import JumpOff


@dataclass(frozen=True, eq=False, repr=False)
class BookFit(Fit):
    """``matches`` has the reference's stratum for each of its own. ``kind`` is its dynamics."""

    reference: GapcFit
    book_model: BookModel
    matches: tuple[int, ...]
    spreads: Sequence[Spread]
    kind: str

    @cached_property
    def dynamics(self) -> list[SpreadDynamics]:
        """Each stratum's time series."""
        if self.failure:
            raise InputError(self.failure)
        return [spread_dynamics(self.kind, s, [s.estimate.parameters])[0] for s in self.spreads]

    def future(self, jump_off: JumpOff) -> BookPaths:
        return self._filtered if jump_off == "filtered" else self._fitted

    def from_observed(self) -> BookPaths:
        paths, last = self._fitted, int(self.window.data.years[-1])
        factors, warnings = observed_factors(paths, self.window, self.first_age, self.link)
        return replace(paths, factors=factors, factors_after=last, warnings=warnings)

    @cached_property
    def _fitted(self) -> BookPaths:
        return self._paths("fitted")

    @cached_property
    def _filtered(self) -> BookPaths:
        paths = self._paths("filtered")
        unfiltered = note(
            "The filtered jump-off applies to the reference. The spread starts from its last "
            "fitted values"
            + (", whose noise it then forgets." if self.kind == REVERTING else ", noise and all.")
        )
        return replace(
            paths, warnings=paths.warnings + (unfiltered,) * bool(self.book_model.indices)
        )

    def _paths(self, jump_off: JumpOff) -> BookPaths:
        reference, data = self.reference.future(jump_off), self.window.data
        notes = [
            warning
            for stratum, own in zip(data.strata, self.dynamics, strict=True)
            for warning in dynamics_findings(own, self.kind, f"{data.name} ({stratum})", self.model)
        ]
        warnings = (*notes, *reference.warnings)
        return book_paths(reference, self.matches, self.spreads, [self.dynamics], warnings)

    @cached_property
    def _incredible(self) -> dict[int, Finding]:
        """The reference's warning, or else the spread's own."""
        data, theirs, found = self.window.data, self.reference.incredible, {}
        for i, j in enumerate(self.matches):
            if j in theirs:
                found[i] = theirs[j]
            elif words := old_age_collapse_in_paths(self._fitted, data, i, self.first_age):
                found[i] = not_credible(self.model, words)
            elif collapses(self._fitted, i, self.first_age, self.last_data_year):
                found[i] = not_credible(self.model, "the very old all but stop dying")
        return found

    def _doubts(self, process: RateProcess, extent: Extent) -> tuple[list[Finding], bool]:
        # As with its reference, a poor forecast is shown, with a warning.
        return super()._doubts(process, extent)[0], False

    def _refitter(self) -> Refitter:
        return SpreadRefits(self)

    def one_year_refit(self, jump_off: JumpOff, hold_frailty: bool = True) -> OneYearRefit:
        return OneYearRefit(self, jump_off, {"start": self})

    def describe(self) -> Mapping[str, object]:
        eta, large = "logit q" if self.link == "logit" else "log mu", self.reference.window.data
        rules = dict.fromkeys(r for s in self.spreads for r in s.estimate.identified.constraints)
        lines: dict[str, Any] = {
            "formula": f"{eta} = the reference's + {self.book_model.formula}",
            "reference": f"{self.reference.model} on {large.name}, {runs(large.years)}",
            "likelihood": DESCRIPTIONS[self.link],
            "constraints": "; ".join(rules) or "none needed",
            "spread": self.kind if self.book_model.indices else "fixed",
        }
        strata = self.window.data.strata
        if self.book_model.estimates_crossing:
            for stratum, spread in zip(strata, self.spreads, strict=True):
                lines[f"crossing age, {stratum}"] = spread.model.crossing
        # The warnings say why, if there is no forecast.
        with suppress(InputError):
            for stratum, own in zip(strata, self.dynamics, strict=True):
                lines |= {f"spectral radius, {stratum}": own.radius} if own.radius >= 0 else {}
        return lines

    def _model_tables(self) -> TableMakers:
        strata = self.window.data.strata
        moving = {"dynamics": lambda: by_stratum(strata, map(dynamics_table, self.dynamics))}
        return {
            "parameters": self._parameters,
            **(moving if self.book_model.indices else {}),
            "survival": lambda: by_stratum(
                strata, (survival_table(self, i) for i in range(len(strata)))
            ),
        }

    def _parameters(self) -> pd.DataFrame:
        frames = (
            row_per_parameter(
                self.window, s.grid.axes, s.estimate.parameters.named(s.estimate.scorer.structure)
            )
            for s in self.spreads
        )
        return by_stratum(self.window.data.strata, frames)
