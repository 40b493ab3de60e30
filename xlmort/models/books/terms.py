"""Which reference model a book leans on, and which terms its spread has."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from xlmort.arrays import Floats, Ints
from xlmort.models.gapc.structure import FREE, ONE, GapcStructure, Shape


@dataclass(frozen=True, eq=False)
class BookModel:
    """The spread has an index of its own for each of the reference's first ``borrowed`` betas.

    It may instead have one ``free`` beta, or a straight one that is zero at the ``crossing`` age.
    """

    name: str
    reference: Any
    static: bool = False
    borrowed: int = 0
    cohort: bool = False
    free: bool = False
    crossing: float | None = None
    estimates_crossing: bool = False

    @property
    def indices(self) -> int:
        """How many period indices the spread has."""
        return self.borrowed + self.free + (self.crossing is not None)

    def betas(self, ages: Ints, reference_betas: Floats) -> Floats:
        """Those that are not free, at the reference's ages."""
        if self.crossing is None:
            return reference_betas[: self.borrowed]
        return ((self.crossing - ages) / (self.crossing - ages.mean()))[None]

    def structure(self, ages: Ints, reference_betas: Floats) -> GapcStructure:
        """The spread as an age-period-cohort model."""
        betas = self.betas(ages, reference_betas)
        shapes = tuple(Shape("numbers", numbers=pd.Series(beta, ages)) for beta in betas)
        return GapcStructure(
            self.name, self.static, (FREE,) if self.free else shapes, ONE if self.cohort else None
        )

    @property
    def formula(self) -> str:
        """The spread, in words."""
        terms = ["alpha(x)"] * self.static + ["beta1(x) kappa1(t)"] * self.free
        terms += [f"reference beta{i}(x) kappa{i}(t)" for i in range(1, self.borrowed + 1)]
        if self.crossing is not None:
            age = "xc" if self.estimates_crossing else f"{self.crossing:g}"
            terms.append(f"kappa1(t) ({age} - x) / ({age} - mean age)")
        return " + ".join(terms + ["gamma(t - x)"] * self.cohort)
