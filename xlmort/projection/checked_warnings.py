"""The warnings of a Basis or a Simulation, which are completed when they are first read.

Backtests and capital studies make thousands of bases whose warnings nobody reads, so the
plausibility check waits until somebody does.
"""

from collections.abc import Iterable
from typing import Any

from xlmort.findings import Finding, Severity, graded, worst
from xlmort.projection.plausibility import with_faults

_GIVEN, _COMPLETE = "_given_warnings", "_complete_warnings"


class CheckedWarnings:
    """A dataclass field that adds the results of its owner's ``_faults()`` to what it was given."""

    @classmethod
    def field(cls) -> Any:
        """The default to declare the field with. It stands for no warnings."""
        return cls()

    @staticmethod
    def given(source: object) -> tuple[Finding, ...]:
        """The warnings that were given, without running the check."""
        warnings: tuple[Finding, ...] = vars(source)[_GIVEN]
        return warnings

    @staticmethod
    def keep(source: object) -> None:
        """Take the warnings that were given as complete."""
        vars(source)[_COMPLETE] = vars(source)[_GIVEN]

    def __set__(self, source: object, warnings: Iterable[str]) -> None:
        vars(source)[_GIVEN] = graded(warnings)
        vars(source).pop(_COMPLETE, None)

    def __get__(self, source: Any, owner: type | None = None) -> tuple[Finding, ...]:
        if source is None:
            return ()
        state = vars(source)
        if _COMPLETE not in state:
            state[_COMPLETE] = with_faults(state[_GIVEN], source._faults())
        warnings: tuple[Finding, ...] = state[_COMPLETE]
        return warnings


def alarm(warnings: Iterable[str]) -> str:
    """What ends the one-line description of a result whose warnings are more than notes."""
    severity = worst(warnings)
    return "" if severity is Severity.NOTE else f"; {severity}: see its warnings"
