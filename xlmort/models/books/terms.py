"""Which reference model a book leans on, and which terms its spread has."""

from dataclasses import dataclass

import pandas as pd

from xlmort.arrays import Floats, Ints
from xlmort.models.gapc.structure import FREE, ONE, GapcStructure, Shape
from xlmort.types import Model


@dataclass(frozen=True, eq=False)
class BookModel:
    """The terms of a book's spread, and the model of its reference.

    The spread has an index for each of the reference's first ``borrowed`` betas. It may instead
    have one ``free`` beta, or a straight one that is zero at the ``crossing`` age.
    """

    name: str
    reference: Model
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
        """The spread's betas that are not free, at the reference's ages."""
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
        terms = ["alpha(x)"] if self.static else []
        if self.free:
            terms.append("beta1(x) kappa1(t)")
        terms += [f"reference beta{i}(x) kappa{i}(t)" for i in range(1, self.borrowed + 1)]
        if self.crossing is not None:
            age = "xc" if self.estimates_crossing else f"{self.crossing:g}"
            terms.append(f"kappa1(t) ({age} - x) / ({age} - mean age)")
        if self.cohort:
            terms.append("gamma(t - x)")
        return " + ".join(terms)
