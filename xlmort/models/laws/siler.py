"""Siler's law for the whole of life (Siler, 1979)."""

from typing import Any

from xlmort.models.description import mortality_model
from xlmort.models.laws import hazards
from xlmort.models.laws.gompertz import from_exponential, to_exponential
from xlmort.models.laws.law import BACKGROUND, IN_AGE, Classic, Law, Parameter
from xlmort.models.laws.model import fit_law

_CHILDHOOD = Parameter("a1", 1e-9, 1e3, logged=True), Parameter("b1", 0.01, 12, 2)


@mortality_model(fit_law)
def siler() -> Law:
    """Fit Siler's law for the whole of life: Makeham's law plus a falling term for childhood.

    a1 and b1 rest on ages 0 and 1, so do not interpret them.

    Formula:
        mu = a1 exp(-b1 x) + m + exp(z) / c
        where x is the exact age and z = (x - u) / c
        In its classic form, mu = a1 exp(-b1 x) + a2 + a3 exp(b3 x)

    Constraints: The fit keeps u from 0 to 300, c from 0.5 to 200, m from 0 to 1, a1 from 1e-9 to
        1,000 and b1 from 0.01 to 12.

    Source: Siler (1979), "A competing-risk model for animal mortality".

    ages: The ages to fit, which must reach from 5 or below to 50 or above. By default all are
        fitted. Age bands are refused, and an open group from 105 or later counts as its first age.
    """
    return Law.described_by(
        siler,
        "Siler",
        hazards.siler,
        (*IN_AGE, BACKGROUND, *_CHILDHOOD),
        Classic(("a1", "b1", "a2", "a3", "b3"), _to_classic, _from_classic),
        first_age=0,
    )


def _to_classic(u: Any, c: Any, m: Any, a1: Any, b1: Any) -> tuple[Any, ...]:
    return a1, b1, m, *to_exponential(u, c)


def _from_classic(a1: Any, b1: Any, a2: Any, a3: Any, b3: Any) -> tuple[Any, ...]:
    return from_exponential(a3, b3, a2, a1, b1)
