"""Working out our own templates' and examples' formulas, so that their values can be stored.

It knows the MORT_ functions, names, constants, a few operators and the handful of spreadsheet
functions below. Users' formulas never come here.
"""

import math
import operator
import re
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from functools import partial
from typing import Any

from xlmort.sheet.port import CellError, Grid

_TOKEN = re.compile(r'\s*("(?:[^"]|"")*"|\d+\.?\d*|[A-Za-z_]\w*|<>|[<>]=|\S)')
_DAY_ZERO = date(1899, 12, 30)
_BAD_VALUE = CellError("#VALUE!")

Dispatch = Callable[[str, Sequence[Any]], Grid]


def _comparison(compare: Callable[[Any, Any], bool]) -> Callable[[Any, Any], bool]:
    """In a spreadsheet, case is ignored, text is above any number, and a blank is 0 or empty."""

    def key(value: Any, other: Any) -> tuple[bool, Any]:
        if value is None:
            value = "" if isinstance(other, str) else 0.0
        return (True, value.casefold()) if isinstance(value, str) else (False, value)

    return lambda a, b: compare(key(a, b), key(b, a))


def _numeric(function: Callable[..., float]) -> Callable[..., Any]:
    """A function of numbers, as a function of cells. A blank is 0, and other text is an error."""

    def of_cells(*cells: Any) -> Any:
        try:
            return float(function(*(0.0 if cell is None else float(cell) for cell in cells)))
        except ValueError:
            return _BAD_VALUE
        except ZeroDivisionError:
            return CellError("#DIV/0!")

    return of_cells


_COMPARISONS = {"=": operator.eq, "<>": operator.ne, ">": operator.gt, "<": operator.lt}
_COMPARISONS |= {">=": operator.ge, "<=": operator.le}
_OPERATORS: list[dict[str, Callable[[Any, Any], Any]]] = [
    {sign: _comparison(compare) for sign, compare in _COMPARISONS.items()},
    {"&": lambda a, b: _text(a) + _text(b)},
    {"+": _numeric(operator.add), "-": _numeric(operator.sub)},
    {"*": _numeric(operator.mul), "/": _numeric(operator.truediv)},
    # A name up to itself is that cell as a range, in which Calc can tell a blank from a zero.
    {":": lambda a, b: a},
]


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


def _index(grid: Grid, row: Any, column: Any) -> Grid:
    if isinstance(row[0][0], CellError):
        return row
    i, j = int(row[0][0]) - 1, int(column[0][0]) - 1
    if i >= len(grid) or j >= len(grid[0]):
        return [[CellError("#REF!")]]
    return [[cells[j]] for cells in (grid if i < 0 else [grid[i]])]


def _of_each(function: Callable[..., Any]) -> Callable[..., Grid]:
    return partial(_elementwise, _passing_errors(function))


def _of_all(function: Callable[[list[Any]], Any]) -> Callable[..., Grid]:
    """A function of all the numbers in some ranges. It passes over text, but not over errors."""

    def of_cells(*cells: Any) -> Any:
        return function([cell for cell in cells if isinstance(cell, int | float)])

    def of_grids(*grids: Grid) -> Grid:
        cells = (cell for grid in grids for row in grid for cell in row)
        return [[_passing_errors(of_cells)(*cells)]]

    return of_grids


def _fixed(value: Any, digits: float) -> Any:
    return _BAD_VALUE if isinstance(value, str) else f"{value or 0:,.{int(digits)}f}"


def _find(wanted: Any, text: Any) -> Any:
    return float(_text(text).find(_text(wanted)) + 1) or _BAD_VALUE


def _match(wanted: Grid, grid: Grid, _exactly: Grid) -> Grid:
    cells = [cell for row in grid for cell in row]
    found = wanted[0][0] in cells
    return [[float(cells.index(wanted[0][0]) + 1) if found else CellError("#N/A")]]


_BUILT_IN: dict[str, Callable[..., Grid]] = {
    "INDEX": _index,
    "MATCH": _match,
    "AND": _of_all(all),
    "OR": _of_all(any),
    "NOT": _of_each(operator.not_),
    "DATE": _of_each(lambda *parts: float((date(*map(int, parts)) - _DAY_ZERO).days)),
    "SUM": _of_all(math.fsum),
    "SUMPRODUCT": lambda *grids: _of_all(math.fsum)(_of_each(lambda *c: math.prod(c))(*grids)),
    "MIN": _of_all(partial(min, default=0.0)),
    "MAX": _of_all(partial(max, default=0.0)),
    "ABS": _of_each(_numeric(abs)),
    "INT": _of_each(_numeric(math.floor)),
    "VALUE": _of_each(_numeric(float)),
    "FIND": _of_each(_find),
    "MID": _of_each(lambda text, start, count: _text(text)[int(start) - 1 :][: int(count)]),
    "SUBSTITUTE": _of_each(lambda text, old, new: _text(text).replace(old, _text(new))),
    "ISNUMBER": partial(_elementwise, lambda cell: isinstance(cell, float)),
    "ROWS": lambda grid: [[float(len(grid))]],
    "ISERROR": lambda value: _elementwise(lambda cell: isinstance(cell, CellError), value),
    "ISNA": lambda value: _elementwise(lambda cell: cell == CellError("#N/A"), value),
    "LEN": lambda text: [[_passing_errors(lambda cell: float(len(_text(cell))))(text[0][0])]],
    "LEFT": _of_each(lambda text, count: _text(text)[: int(count)]),
    "EXACT": partial(_elementwise, operator.eq),
    "TRIM": lambda text: [[" ".join(_text(text[0][0]).split())]],
    "COLUMNS": lambda grid: [[float(len(grid[0]))]],
    "NA": lambda: [[CellError("#N/A")]],
    "COUNTA": lambda grid: [[float(sum(cell is not None for row in grid for cell in row))]],
    "COUNTIF": lambda grid, wanted: [[float(sum(row.count(wanted[0][0]) for row in grid))]],
    "FIXED": _of_each(_fixed),
}


# A part of a formula, which is worked out only when it is called.
_Part = Callable[[], Grid]


def _constant(value: Any) -> _Part:
    return lambda: [[value]]


def _operation(function: Callable[..., Any], left: _Part, right: _Part) -> _Part:
    return lambda: _elementwise(_passing_errors(function), left(), right())


def _if(test: _Part, yes: _Part, no: _Part) -> Grid:
    """As in a spreadsheet, a single condition leaves the other branch uncalculated."""
    tests = test()
    if len(tests) == len(tests[0]) == 1:
        return tests if isinstance(tests[0][0], CellError) else yes() if tests[0][0] else no()
    return _elementwise(
        lambda t, y, n: t if isinstance(t, CellError) else y if t else n, tests, yes(), no()
    )


def _if_error(value: _Part, other: _Part) -> Grid:
    grid = value()
    if not any(isinstance(cell, CellError) for row in grid for cell in row):
        return grid
    return _elementwise(lambda v, o: o if isinstance(v, CellError) else v, grid, other())


_LAZY: dict[str, Callable[..., Grid]] = {"IF": _if, "IFERROR": _if_error}


class _Parser:
    def __init__(self, formula: str, names: Callable[[str], Grid], dispatch: Dispatch) -> None:
        self._tokens = ["", *reversed(_TOKEN.findall(formula.removeprefix("=")))]
        self._names, self._dispatch = names, dispatch

    def whole(self) -> _Part:
        part = self._expression()
        if self._tokens != [""]:
            raise ValueError(f"unexpected {self._tokens[-1]!r} in a formula")
        return part

    def _accept(self, token: str) -> bool:
        return self._tokens[-1] == token and bool(self._tokens.pop())

    def _expression(self, level: int = 0) -> _Part:
        if level == len(_OPERATORS):
            return self._term()
        part = self._expression(level + 1)
        while self._tokens[-1] in _OPERATORS[level]:
            function = _OPERATORS[level][self._tokens.pop()]
            part = _operation(function, part, self._expression(level + 1))
        return part

    def _list(self, closing: str) -> list[list[_Part]]:
        """Parts between commas, in rows between semicolons, up to a closing bracket."""
        rows: list[list[_Part]] = [[]]
        if self._accept(closing):
            return rows
        while True:
            omitted = self._tokens[-1] in (",", closing)
            rows[-1].append(_constant(None) if omitted else self._expression())
            if (separator := self._tokens.pop()) == closing:
                return rows
            if separator == ";":
                rows.append([])

    def _term(self) -> _Part:
        token = self._tokens.pop()
        if token.startswith('"'):
            return _constant(token[1:-1].replace('""', '"'))
        if token[0].isdigit():
            return _constant(float(token))
        if token == "-":
            return _operation(_OPERATORS[2]["-"], _constant(0.0), self._term())
        if token == "(":
            return self._list(")")[0][0]
        if token == "{":
            rows = self._list("}")
            return lambda: [[part()[0][0] for part in row] for row in rows]
        if not self._accept("("):
            return partial(self._names, token)
        (arguments,) = self._list(")")
        if token in _LAZY:
            return partial(_LAZY[token], *arguments)
        if token in _BUILT_IN:
            return lambda: _BUILT_IN[token](*(part() for part in arguments))
        return lambda: self._dispatch(token, [part() for part in arguments])


def evaluate(
    formula: str, names: Mapping[str, Grid] | Callable[[str], Grid], dispatch: Dispatch
) -> Grid:
    """A formula's value.

    >>> evaluate('=IF(x>1, "n=" & x*2, NA())', {"x": [[2.0], [0.0]]}, None)
    [['n=4'], [#N/A]]
    """
    return _Parser(formula, names if callable(names) else names.__getitem__, dispatch).whole()()
