"""The Heligman-Pollard law for the whole of life (Heligman and Pollard, 1980)."""

from typing import Any

from xlmort.models.description import mortality_model
from xlmort.models.laws import hazards
from xlmort.models.laws.gompertz import from_power, to_power
from xlmort.models.laws.law import IN_AGE, Classic, Law, Parameter
from xlmort.models.laws.model import fit_law

_YOUTH = (
    Parameter("A", 1e-9, 0.999, logged=True),
    Parameter("B", 1e-9, 1, logged=True),
    Parameter("C", 1e-3, 1, logged=True),
    Parameter("D", 1e-7, 1, logged=True),
    Parameter("E", 0.5, 100, logged=True),
    Parameter("F", 10, 40, 0.2, logged=True),
)


@mortality_model(fit_law)
def heligman_pollard() -> Law:
    """Fit the Heligman-Pollard law: terms for childhood, the accident hump and old age.

    It is a law for q at whole ages, and the force of mortality is -log(1 - q). The likelihood has
    local optima, so the best of four starts is taken. A hump at its bound, F = 40, is no longer one
    of young adults.

    Formula:
        q / (1 - q) = A^((x + B)^C) + D exp(-E log(x / F)^2) + exp(z) / c
        where x is the age last birthday and z = (x - u) / c
        In its classic form, q / (1 - q) = A^((x + B)^C) + D exp(-E log(x / F)^2) + G H^x

    Constraints: The fit keeps u from 0 to 300, c from 0.5 to 200, A from 1e-9 to 0.999, B from 1e-9
        to 1, C from 0.001 to 1, D from 1e-7 to 1, E from 0.5 to 100 and F from 10 to 40.

    Source: Heligman and Pollard (1980), "The age pattern of mortality".

    ages: The ages to fit, which must reach from 5 or below to 50 or above. By default all are
        fitted. Age bands are refused, and an open group from 105 or later counts as its first age.
    age_offset: The fraction of a year, from 0 to 1, that is added to the age last birthday to give
        x. By default it is 0.
    """
    return Law.described_by(
        heligman_pollard,
        "Heligman-Pollard",
        hazards.heligman_pollard,
        (*IN_AGE, *_YOUTH),
        Classic(tuple("ABCDEFGH"), _to_classic, _from_classic),
        first_age=0,
        offset=0.0,
    )


def _to_classic(u: Any, c: Any, *a_to_f: Any) -> tuple[Any, ...]:
    return *a_to_f, *to_power(u, c)


def _from_classic(*a_to_h: Any) -> tuple[Any, ...]:
    return *from_power(*a_to_h[6:]), *a_to_h[:6]
