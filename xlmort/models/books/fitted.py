"""A fitted book model."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial

from xlmort.errors import InputError
from xlmort.models.books import tables
from xlmort.models.books.dynamics import SpreadDynamics
from xlmort.models.books.forecaster import BookForecaster
from xlmort.models.books.paths import BookPaths
from xlmort.models.books.spread import Spread
from xlmort.models.books.terms import BookModel
from xlmort.models.contract import ForecasterFit
from xlmort.models.gapc.fitted import GapcFit
from xlmort.models.likelihood import DESCRIPTIONS
from xlmort.models.one_year import OneYearRefit
from xlmort.names import runs
from xlmort.strata import by_stratum
from xlmort.tables import TableMakers
from xlmort.types import JumpOff


@dataclass(frozen=True, eq=False, repr=False)
class BookFit(ForecasterFit[BookPaths]):
    """A fitted book model: a spread for each stratum, over the reference's stratum in ``matches``.

    ``kind`` says how the spreads are forecast, and is one of ``dynamics.KINDS``.
    """

    reference: GapcFit
    book_model: BookModel
    matches: tuple[int, ...]
    spreads: Sequence[Spread]
    kind: str

    @cached_property
    def forecaster(self) -> BookForecaster:
        if self.failure:
            raise InputError(self.failure)
        return BookForecaster(
            self.model, self.window, self.reference, self.matches, self.spreads, self.kind
        )

    @property
    def dynamics(self) -> list[SpreadDynamics]:
        """The time series of each stratum's spread."""
        return self.forecaster.dynamics

    def one_year_refit(self, jump_off: JumpOff, hold_frailty: bool = True) -> OneYearRefit:
        return OneYearRefit(self, jump_off, {"start": self})

    def describe(self) -> Mapping[str, object]:
        eta, large = "logit q" if self.link == "logit" else "log mu", self.reference.window.data
        rules = dict.fromkeys(r for s in self.spreads for r in s.estimate.identified.constraints)
        lines: dict[str, object] = {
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
            for stratum, series in zip(strata, self.dynamics, strict=True):
                if series.radius >= 0:
                    lines[f"spectral radius, {stratum}"] = series.radius
        return lines

    def _model_tables(self) -> TableMakers:
        strata = self.window.data.strata
        moving = {"dynamics": lambda: by_stratum(strata, map(tables.dynamics_table, self.dynamics))}
        return {
            "parameters": partial(tables.parameters, self.window, self.spreads),
            **(moving if self.book_model.indices else {}),
            "survival": partial(tables.survival_table, self, self.reference, self.matches),
        }
