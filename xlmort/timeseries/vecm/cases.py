"""The five ways to treat a constant and a trend."""

from dataclasses import dataclass

from xlmort.names import choose


@dataclass(frozen=True)
class Case:
    """Where a model has a constant and a trend.

    ``inside`` names the term that is within the relations, if there is one. ``free`` counts the
    terms outside them: 1 is a constant, and 2 a constant and a trend.
    """

    name: str
    inside: str | None
    free: int
    description: str


# Each is a special case of the next.
CASES = {
    case.name: case
    for case in (
        Case("NONE", None, 0, "no constant and no trend"),
        Case("RC", "constant", 0, "a constant in the relations, and no drift"),
        Case("NT", None, 1, "a constant drift, and no trend in the relations"),
        Case("TC", "trend", 1, "a constant drift, and a trend in the relations"),
        Case("QT", None, 2, "a drift that changes with time"),
    )
}
_JOHANSEN = {"H2": "NONE", "H1*": "RC", "H1": "NT", "H0*": "TC", "H0": "QT"}


def case_named(name: object) -> Case:
    """The case that has this name, which may be Johansen's."""
    return CASES[choose(name, CASES, "case", _JOHANSEN)]
