"""Warnings that know how much they matter, so that no code needs to read their wording."""

from collections.abc import Iterable
from enum import StrEnum
from typing import Any

# The codes of the findings that decide what is refused, flagged or passed on in several layers.
NOT_CONVERGED = "not-converged"
NOT_CREDIBLE = "not-credible"
CLOSING_RULE = "closing-rule"
LEFT_OUT = "left-out"
UNGRADED = "ungraded"


class Severity(StrEnum):
    """How much a warning matters. Severities compare in this order.

    A note says how a result was reached, and asks for no action. A doubtful result may be
    materially wrong, so someone should look before relying on it. An unusable result must not be
    relied on, and cannot be signed off.

    >>> Severity.NOTE < Severity.DOUBTFUL < Severity.UNUSABLE
    True
    """

    NOTE = "note"
    DOUBTFUL = "doubtful"
    UNUSABLE = "unusable"

    @property
    def rank(self) -> int:
        """0 for a note, 1 for doubtful and 2 for unusable."""
        return _RANKS[self]

    def __lt__(self, other: str) -> bool:
        return self.rank < Severity(other).rank

    def __le__(self, other: str) -> bool:
        return self.rank <= Severity(other).rank

    def __gt__(self, other: str) -> bool:
        return self.rank > Severity(other).rank

    def __ge__(self, other: str) -> bool:
        return self.rank >= Severity(other).rank


_RANKS = {severity: rank for rank, severity in enumerate(Severity)}


class Finding(str):
    """A warning: its text, with a ``severity`` and, if any code acts on it, a ``code``.

    It is a string, and equals its text. Formatting it into other text loses the severity, so use
    ``prefixed`` or ``reworded`` instead.

    >>> finding = doubtful("the fit did not converge.", NOT_CONVERGED).prefixed("Women: ")
    >>> print(finding.severity, finding.code, finding)
    doubtful not-converged Women: the fit did not converge.
    """

    __slots__ = ("code", "severity")
    code: str
    severity: Severity

    def __new__(cls, text: str, severity: Severity | str, code: str = "") -> "Finding":
        finding = super().__new__(cls, text)
        finding.severity, finding.code = Severity(severity), code
        return finding

    def __reduce__(self) -> tuple[Any, ...]:
        # Copies, and results that come back from another process, keep their severity.
        return Finding, (str(self), self.severity.value, self.code)

    def prefixed(self, text: str) -> "Finding":
        """The same finding, with some text before its own.

        text: What goes before it, with any space or colon.
        """
        return self.reworded(text + self)

    def reworded(self, text: str) -> "Finding":
        """The same finding, in other words.

        text: The new wording.
        """
        return Finding(text, self.severity, self.code)


def note(text: str, code: str = "") -> Finding:
    """A warning that says how a result was reached, and asks for no action."""
    return Finding(text, Severity.NOTE, code)


def doubtful(text: str, code: str = "") -> Finding:
    """A warning that a result may be materially wrong."""
    return Finding(text, Severity.DOUBTFUL, code)


def unusable(text: str, code: str = "") -> Finding:
    """A warning that a result must not be relied on."""
    return Finding(text, Severity.UNUSABLE, code)


def graded(warnings: Iterable[str]) -> tuple[Finding, ...]:
    """The warnings as findings. Plain text, as from a user's own model, counts as doubtful."""
    return tuple(
        warning if isinstance(warning, Finding) else doubtful(warning, UNGRADED)
        for warning in warnings
    )


def grade_warnings(result: Any) -> None:
    """Make findings of the warnings of a frozen dataclass that is being initialised."""
    object.__setattr__(result, "warnings", graded(result.warnings))


def has(warnings: Iterable[str], code: str) -> bool:
    """Whether any of the warnings has this code."""
    return any(finding.code == code for finding in graded(warnings))


def worst(warnings: Iterable[str]) -> Severity:
    """The highest severity among the warnings. With no warnings, it is that of a note."""
    return max((finding.severity for finding in graded(warnings)), default=Severity.NOTE)


def serious(warnings: Iterable[str]) -> tuple[Finding, ...]:
    """The warnings that are more than notes, the worst first."""
    return tuple(finding for finding in worst_first(warnings) if finding.severity > Severity.NOTE)


def worst_first(warnings: Iterable[str]) -> tuple[Finding, ...]:
    """Each warning once: the unusable, then the doubtful, then the notes, each in their order."""
    ordered = sorted(graded(warnings), key=lambda finding: -finding.severity.rank)
    return tuple(dict.fromkeys(ordered))
