"""Our own formulas, from Excel's syntax to that of Calc's programming interface."""

import re

SERVICE = "org.xlmort.Mort"
_PIECE = re.compile(
    r"""(?P<text>"[^"]*")|(?:'(?P<quoted>(?:[^']|'')+)'|(?P<plain>[^\s'"!,(){}&<>=+:]+))!"""
    r"|\b(?P<function>MORT_\w+)(?=\()|,"
)


def method_name(function: str) -> str:
    """A function's name in UNO, whose names have no underscores."""
    return function.replace("_", "").lower()


def in_calc(formula: str) -> str:
    """The formula with Calc's separators, references to sheets and names of functions.

    >>> print(in_calc('=MORT_Q(Data!$A$1, "a, b!", {1,2})'))
    =org.xlmort.Mort.mortq($'Data'.$A$1; "a, b!"; {1;2})
    """

    def changed(piece: re.Match[str]) -> str:
        if piece["function"]:
            return f"{SERVICE}.{method_name(piece['function'])}"
        if sheet := piece["quoted"] or piece["plain"]:
            return f"$'{sheet}'."
        return piece["text"] or ";"

    return _PIECE.sub(changed, formula)
