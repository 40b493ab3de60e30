"""The account of a source: each part of it that a reader did not use.

Every reader keeps one rule. A sheet, table, column, row or line of text is either used, or named
here. If a part that is not used suggests that the numbers mean something else, the reader heeds it
or refuses the source. ``suggestions.py`` finds what a piece of text suggests.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

from xlmort.findings import LEFT_OUT, Finding, note

# A line is a title, a line of units or a footnote.
Kind = Literal["sheet", "table", "column", "row", "line"]
_MOST_LISTED, _MOST_LINES, _MOST_EXAMPLES, _LONGEST_TEXT = 12, 6, 3, 80


class Unused(NamedTuple):
    """One part of a source. ``text`` names it as its owner would: a heading, a title or a place.

    A ``harmless`` part cannot change a result, as a total or a sheet with no numbers cannot.
    """

    kind: Kind
    text: str
    harmless: bool = False


@dataclass(frozen=True)
class Account:
    """What was left out of the source called ``name``. Accounts add up with ``+``.

    >>> account = Account("fund.csv").leaving("column", "salary").leaving("line", "Fund A")
    >>> account.reading()
    (('columns not used', 'salary'), ('lines not used', 'Fund A'))
    >>> print(*account.warnings())
    In fund.csv, this is not used: the column 'salary'.
    """

    name: str = ""
    unused: tuple[Unused, ...] = ()

    def leaving(self, kind: Kind, *texts: object) -> "Account":
        """This account, with some more parts of one kind left out."""
        return self._with(kind, texts, harmless=kind == "line")

    def mentioning(self, kind: Kind, *texts: object) -> "Account":
        """This account, with some harmless parts left out.

        The reading names them, and no warning does.
        """
        return self._with(kind, texts, harmless=True)

    def _with(self, kind: Kind, texts: Iterable[object], harmless: bool) -> "Account":
        added = (Unused(kind, " ".join(str(text).split()), harmless) for text in texts)
        return self + Account(self.name, tuple(part for part in added if part.text))

    def __add__(self, other: "Account") -> "Account":
        return Account(self.name or other.name, tuple(dict.fromkeys(self.unused + other.unused)))

    def of_kind(self, kind: Kind) -> list[str]:
        """The names of the parts of one kind, in the order met."""
        return [part.text for part in self.unused if part.kind == kind]

    def reading(self) -> tuple[tuple[str, str], ...]:
        """Items for a result's ``reading``, such as "columns not used" with their headings."""
        return tuple(
            (f"{kind}s not used", examples(map(shortened, texts), _most_of(kind), "; "))
            for kind in get_args(Kind)
            if (texts := self.of_kind(kind))
        )

    def warnings(self) -> tuple[Finding, ...]:
        """One note that names all that was left out, other than harmless parts; or none."""
        parts = {
            kind: [part.text for part in self.unused if part.kind == kind and not part.harmless]
            for kind in get_args(Kind)
        }
        named = [_named(kind, texts) for kind, texts in parts.items() if texts]
        if not named:
            return ()
        subject = "this is" if sum(map(len, parts.values())) == 1 else "these are"
        return (note(f"In {self.name}, {subject} not used: {'; '.join(named)}.", LEFT_OUT),)


def _most_of(kind: Kind) -> int:
    return {"row": _MOST_EXAMPLES, "line": _MOST_LINES}.get(kind, _MOST_LISTED)


def _named(kind: Kind, texts: Sequence[str]) -> str:
    quoted = (repr(shortened(text)) if kind != "row" else shortened(text) for text in texts)
    return f"the {kind}{'s' if len(texts) > 1 else ''} {examples(quoted, _most_of(kind))}"


def shortened(text: str) -> str:
    """Text that is cut, if need be, to a length that suits a message."""
    return text if len(text) <= _LONGEST_TEXT else f"{text[:_LONGEST_TEXT].rstrip()}..."


def examples(items: Iterable[object], most: int = _MOST_EXAMPLES, separator: str = ", ") -> str:
    """The first few items and a count of the rest, so that a repeated fault is reported once.

    >>> examples(range(2, 25_002))
    '2, 3, 4 and 24,997 more'
    """
    listed = list(items)
    first_few = separator.join(map(str, listed[:most]))
    return first_few if len(listed) <= most else f"{first_few} and {len(listed) - most:,} more"
