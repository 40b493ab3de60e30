"""Editions of the annual update, and the corrections that each brought.

A record names the edition that made it, so that it can always be checked against that edition's
rules and wording. A release that changes a figure or a sentence of the update raises EDITION. If
it changes a figure, it also adds a Correction here, and keeps the earlier calculation for rules
that lack that correction. If it changes a sentence, it keeps the earlier one beside the
workbook's ``first_edition``.
"""

from dataclasses import dataclass

EDITION = 2


@dataclass(frozen=True)
class Correction:
    """A change to how figures are calculated, and the first edition that has it."""

    edition: int
    description: str


HELD_GAIN_IN_TRIALS = Correction(
    2, "the one-year VaR holds the spread's gain in its trials, and does not choose it again"
)
GUARANTEE_IN_ARREARS = Correction(
    2, "a guarantee covers only the payments in arrears that fall due within it"
)
GAIN_APART_FROM_DATA = Correction(
    2, "the analysis of change shows a change in the spread's gain apart from the new data"
)
SIMULATED_YEAR_COUNTS = Correction(
    2, "the one-year VaR gives weight to a simulated year that is among the excluded years"
)
CORRECTIONS = (
    HELD_GAIN_IN_TRIALS,
    GUARANTEE_IN_ARREARS,
    GAIN_APART_FROM_DATA,
    SIMULATED_YEAR_COUNTS,
)

# The corrections that a calculation applies.
Rules = frozenset[Correction]


def rules_of(edition: int) -> Rules:
    """The corrections that an edition has."""
    return frozenset(correction for correction in CORRECTIONS if correction.edition <= edition)


CURRENT_RULES = rules_of(EDITION)
