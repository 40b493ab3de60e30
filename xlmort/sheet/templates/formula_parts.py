"""Taking our own formulas apart, and putting text into them."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise

_TEXT = r'"(?:[^"]|"")*"'
_NAME = re.compile(rf"{_TEXT}|\b([a-z_]\w*)")
_PUNCTUATION = re.compile(rf"{_TEXT}|\w*\(|[{{}},)]")
# Excel allows 255 characters between quotes.
_LONGEST_TEXT = 240


def quoted(text: str) -> str:
    """A formula for some text, however long it is.

    >>> print(quoted('The step "Fit" failed.'))
    "The step ""Fit"" failed."
    """
    pieces = [text[i : i + _LONGEST_TEXT] for i in range(0, len(text), _LONGEST_TEXT)] or [""]
    return " & ".join('"' + piece.replace('"', '""') + '"' for piece in pieces)


def names_in(formula: str) -> list[str]:
    """The defined names that a formula reads, in order and without repeats.

    >>> names_in('=MORT_FIT(model, data, "ages")')
    ['model', 'data']
    """
    return list(dict.fromkeys(filter(None, _NAME.findall(formula))))


def names_behind(
    formula: str, formulas: Mapping[str, str], stop_at: Callable[[str], bool] = lambda _: False
) -> list[str]:
    """Every name that a formula depends on, each after those that it reads itself.

    The formulas of the names for which ``stop_at`` is true are not followed.

    >>> names_behind("=b + c", {"b": "=a", "c": "=a + b"})
    ['a', 'b', 'c']
    """
    found: dict[str, None] = {}

    def visit(text: str) -> None:
        for name in names_in(text):
            if name not in found:
                if not stop_at(name):
                    visit(formulas.get(name, ""))
                found[name] = None

    visit(formula)
    return list(found)


@dataclass(frozen=True)
class Call:
    """A call of a cell function, with the text of each argument."""

    function: str
    arguments: tuple[str, ...]

    @property
    def text(self) -> str:
        """The call as a formula."""
        return f"{self.function}({', '.join(self.arguments)})"


def calls_in(formula: str) -> Iterator[Call]:
    """The calls of MORT_ functions in a formula, each after those among its arguments.

    >>> [call.arguments for call in calls_in('=MORT_FIT("a,b", MORT_DATA(x), {1,2})')]
    [('x',), ('"a,b"', 'MORT_DATA(x)', '{1,2}')]
    """
    opened: list[tuple[str, list[int]]] = []
    for match in _PUNCTUATION.finditer(formula):
        token = match[0]
        if token.endswith(("(", "{")):
            opened.append((token[:-1], [match.end()]))
        elif token in (",", ")", "}"):
            function, starts = opened[-1]
            starts.append(match.end())
            if token != "," and opened.pop() and function.startswith("MORT_"):
                spans = pairwise(starts)
                yield Call(function, tuple(formula[i : j - 1].strip() for i, j in spans))
