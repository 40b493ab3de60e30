"""Working out our own templates' and examples' formulas, so that their values can be stored.

It knows the MORT_ functions, names, constants, a few operators and the handful of spreadsheet
functions below. Users' formulas never come here.
"""

import operator
import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from xlmort.sheet.port import CellError, Grid

_TOKEN = re.compile(r'\s*("(?:[^"]|"")*"|\d+\.?\d*|[A-Za-z_]\w*|\S)')
_OPERATORS: list[dict[str, Callable[[Any, Any], Any]]] = [
    # In a spreadsheet, any text is greater than any number.
    {"=": operator.eq, ">": lambda a, b: isinstance(a, str) or a > b},
    {"&": lambda a, b: _text(a) + _text(b)},
    {"+": operator.add, "-": operator.sub},
    {"*": operator.mul, "/": operator.truediv},
    # A name up to itself is that cell as a range, in which Calc can tell a blank from a zero.
    {":": lambda a, b: a},
]

Dispatch = Callable[[str, Sequence[Any]], Grid]


def _text(value: Any) -> str:
    return f"{value:.15g}" if isinstance(value, float) else str(value or "")


def _elementwise(function: Callable[..., Any], *grids: Grid) -> Grid:
    rows, columns = max(map(len, grids)), max(len(grid[0]) for grid in grids)
    return [
        [function(*(g[i % len(g)][j % len(g[0])] for g in grids)) for j in range(columns)]
        for i in range(rows)
    ]


def _passing_errors(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *cells: (
        next((c for c in cells if isinstance(c, CellError)), None) or function(*cells)
    )


def _if(test: Grid, yes: Grid, no: Grid) -> Grid:
    if len(test) == len(test[0]) == 1 and not isinstance(test[0][0], CellError):
        return yes if test[0][0] else no
    return _elementwise(
        lambda t, y, n: t if isinstance(t, CellError) else y if t else n, test, yes, no
    )


def _index(grid: Grid, row: Any, column: Any) -> Grid:
    i, j = int(row[0][0]) - 1, int(column[0][0]) - 1
    if i >= len(grid) or j >= len(grid[0]):
        return [[CellError("#REF!")]]
    return [[cells[j]] for cells in (grid if i < 0 else [grid[i]])]


_BUILT_IN: dict[str, Callable[..., Grid]] = {
    "IF": _if,
    "INDEX": _index,
    "VLOOKUP": lambda key, grid, column, _exact: next(
        ([[row[int(column[0][0]) - 1]]] for row in grid if row[0] == key[0][0]),
        [[CellError("#N/A")]],
    ),
    "IFERROR": lambda value, other: _elementwise(
        lambda v, o: o if isinstance(v, CellError) else v, value, other
    ),
    "ISERROR": lambda value: _elementwise(lambda cell: isinstance(cell, CellError), value),
    "ISNA": lambda value: _elementwise(lambda cell: cell == CellError("#N/A"), value),
    "LEN": lambda text: [[_passing_errors(lambda cell: float(len(_text(cell))))(text[0][0])]],
    "LEFT": partial(_elementwise, _passing_errors(lambda text, count: _text(text)[: int(count)])),
    "EXACT": partial(_elementwise, operator.eq),
    "TRIM": lambda text: [[" ".join(_text(text[0][0]).split())]],
    "COLUMNS": lambda grid: [[float(len(grid[0]))]],
    "NA": lambda: [[CellError("#N/A")]],
    "COUNTA": lambda grid: [[float(sum(cell is not None for row in grid for cell in row))]],
    "COUNTIF": lambda grid, wanted: [[float(sum(row.count(wanted[0][0]) for row in grid))]],
    "FIXED": partial(
        _elementwise, _passing_errors(lambda value, digits: f"{value:,.{int(digits)}f}")
    ),
}


class _Evaluation:
    def __init__(self, formula: str, names: Callable[[str], Grid], dispatch: Dispatch) -> None:
        self._tokens = ["", *reversed(_TOKEN.findall(formula.removeprefix("=")))]
        self._names, self._dispatch = names, dispatch

    def whole(self) -> Grid:
        value = self._expression()
        if self._tokens != [""]:
            raise ValueError(f"unexpected {self._tokens[-1]!r} in a formula")
        return value

    def _accept(self, token: str) -> bool:
        return self._tokens[-1] == token and bool(self._tokens.pop())

    def _expression(self, level: int = 0) -> Grid:
        if level == len(_OPERATORS):
            return self._term()
        value = self._expression(level + 1)
        while self._tokens[-1] in _OPERATORS[level]:
            function = _passing_errors(_OPERATORS[level][self._tokens.pop()])
            value = _elementwise(function, value, self._expression(level + 1))
        return value

    def _list(self, closing: str) -> list[list[Grid]]:
        """Values between commas, in rows between semicolons, up to a closing bracket."""
        rows: list[list[Grid]] = [[]]
        if self._accept(closing):
            return rows
        while True:
            rows[-1].append([[None]] if self._tokens[-1] in (",", closing) else self._expression())
            if (separator := self._tokens.pop()) == closing:
                return rows
            if separator == ";":
                rows.append([])

    def _term(self) -> Grid:
        token = self._tokens.pop()
        if token.startswith('"'):
            return [[token[1:-1].replace('""', '"')]]
        if token[0].isdigit():
            return [[float(token)]]
        if token == "(":
            return self._list(")")[0][0]
        if token == "{":
            return [[value[0][0] for value in row] for row in self._list("}")]
        if not self._accept("("):
            return self._names(token)
        (arguments,) = self._list(")")
        return (
            _BUILT_IN[token](*arguments) if token in _BUILT_IN else self._dispatch(token, arguments)
        )


def evaluate(
    formula: str, names: Mapping[str, Grid] | Callable[[str], Grid], dispatch: Dispatch
) -> Grid:
    """A formula's value.

    >>> evaluate('=IF(x>1, "n=" & x*2, NA())', {"x": [[2.0], [0.0]]}, None)
    [['n=4'], [#N/A]]
    """
    return _Evaluation(formula, names if callable(names) else names.__getitem__, dispatch).whole()
