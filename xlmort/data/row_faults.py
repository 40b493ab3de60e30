"""What is wrong in the rows of a list, gathered so that all of it can be mended at once."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from xlmort.arrays import Flags
from xlmort.data.intake.account import examples
from xlmort.errors import InputError
from xlmort.names import counted

_EXAMPLES, _MOST_KINDS = 3, 20


class _Fault(NamedTuple):
    """One kind of fault: all its rows, and what is wrong in the first few of them."""

    first_place: int
    rows: Any
    words: list[str]


@dataclass
class Faults:
    """The faults of the list called ``name``, whose owner numbers its rows as in ``rows``.

    A fault in an ``excused`` row refuses nothing, and only marks that row in ``spoilt``.
    """

    name: str
    rows: Any
    kinds: list[_Fault] = field(default_factory=list)
    excused: Flags | None = None
    spoilt: Flags | None = None

    def excuse(self, rows: Flags) -> Flags:
        """Overlook the faults of these rows from now on.

        The array that is returned is updated to mark those of them that have faults.
        """
        self.excused, self.spoilt = rows, np.zeros_like(rows)
        return self.spoilt

    def about(self, rows: Any) -> "Faults":
        """The faults so far, ready for those of another selection of rows."""
        return replace(self, rows=rows, excused=None, spoilt=None)

    def add(self, bad: Flags, words: str | Callable[[int], str]) -> None:
        """Record one kind of fault in each marked row. ``words`` may depend on the row's place."""
        if self.excused is not None and self.spoilt is not None:
            self.spoilt |= bad & self.excused
            bad = bad & ~self.excused
        if (places := np.flatnonzero(bad)).size:
            texts = [words if isinstance(words, str) else words(i) for i in places[:_EXAMPLES]]
            self.kinds.append(_Fault(int(places[0]), np.asarray(self.rows)[places], texts))

    def named(self, marked: Flags) -> str:
        """Some rows and a count of the rest, for a warning."""
        rows = np.asarray(self.rows)[marked]
        return f"{'row' if len(rows) == 1 else 'rows'} {examples(rows.tolist())}"

    def refuse(self) -> None:
        """Raise an InputError that lists the faults, if there are any."""
        if not self.kinds:
            return
        in_order = sorted(self.kinds, key=lambda fault: fault.first_place)
        lines = [_described(fault) for fault in in_order[:_MOST_KINDS]]
        if others := len(in_order[_MOST_KINDS:]):
            lines.append(f"There are {counted(others, 'other kind')} of fault.")
        count = len({row for fault in in_order for row in fault.rows.tolist()})
        where = f"{counted(count, 'row')} of {self.name}"
        raise InputError(f"there are faults in {where}. {' '.join(lines)}")


def _described(fault: _Fault) -> str:
    alike: dict[str, list[str]] = {}
    for row, words in zip(fault.rows[:_EXAMPLES], fault.words, strict=True):
        alike.setdefault(words, []).append(str(row))
    if len(fault.rows) <= _EXAMPLES:
        return " ".join(
            f"{'Row' if len(rows) == 1 else 'Rows'} {', '.join(rows)}: {words}."
            for words, rows in alike.items()
        )
    listed = f"{len(fault.rows):,} rows, such as {', '.join(map(str, fault.rows[:_EXAMPLES]))}"
    first = "" if len(alike) == 1 else f". In row {fault.rows[0]}"
    return f"The same fault is in {listed}{first}: {fault.words[0]}."
