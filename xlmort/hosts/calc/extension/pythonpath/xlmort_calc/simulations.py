"""Keeping one simulation from passing for the answer.

A value on a Simulation has a row for each simulation. Unless the formula is entered as an array,
Calc shows the first row alone, and an add-in is not told how it was entered. So once such a value
has been calculated, the cells that show only its first row are looked for and labelled. Their
formulas and values stay as they are.
"""

from __future__ import annotations

import re
from contextlib import suppress
from typing import Any

import uno
import unohelper
from com.sun.star.awt import XCallback
from com.sun.star.frame.InfobarType import WARNING
from com.sun.star.sheet.FormulaResult import VALUE
from com.sun.star.uno import Exception as UnoError

LABEL = "One simulation only"
_ADVICE = (
    "It shows only the first of {count:,} simulations. For their mean, put AVERAGE() around the "
    "function; for percentiles, use MORT_FAN; or press Ctrl+Shift+Enter to list them all."
)
_BAR = "xlmort-one-simulation"
_HANDLE = re.compile(r"Simulation .*#[0-9a-f]{16}")
_QUOTED = re.compile(r""""[^"]*"|'[^']*'""")


def notice(method: str, arguments: Any, grid: Any) -> None:
    """If a call gave a value for each simulation, look for its cell once Calc is idle."""
    cells = (a[0][0] if isinstance(a, tuple) and len(a) == 1 else a for a in arguments[:1])
    handle = next((c for c in cells if isinstance(c, str) and _HANDLE.fullmatch(c)), None)
    if handle and len(grid) > 1 and type(grid[0][0]) is float:
        _WATCH.add((method, handle, grid[0][0], len(grid)))


def _first_argument(formula: str, method: str) -> str | None:
    """The start of a call of a function that no other function encloses, if there is one."""
    blanked = _QUOTED.sub(lambda text: "_" * len(text[0]), formula).lower()
    within: list[bool] = []
    for part in re.finditer(r"([\w.]*)\(|\)", blanked):
        if part[0] == ")":
            del within[-1:]
        elif part[1].replace("_", "").endswith(method) and not any(within):
            return re.split(r"[;)]", formula[part.end() :])[0].strip()
        else:
            within.append(bool(part[1]))
    return None


def _text_at(document: Any, sheet: Any, reference: str) -> str:
    """The text in the cell that a reference or a name stands for; empty for anything else."""
    with suppress(UnoError):
        if document.NamedRanges.hasByName(reference):
            cells = document.NamedRanges.getByName(reference).ReferredCells
        elif "." in reference:
            cells = document.Sheets.getCellRangesByName(reference)[0]
        else:
            cells = sheet.getCellRangeByName(reference)
        return str(cells.getCellByPosition(0, 0).String) if cells else ""
    return ""


def _label(document: Any, cell: Any) -> None:
    """Show the label in place of the cell's present value, and any other value as before."""
    formats, value = document.NumberFormats, cell.Value
    before = formats.getByKey(cell.NumberFormat)
    english = uno.createUnoStruct("com.sun.star.lang.Locale", "en", "US", "")
    code = before.FormatString
    if LABEL in code:
        code = code.split(";")[0].partition("]")[2]
    elif ";" in code or before.Locale.Language not in ("", "en"):
        code = "General"
    margin = max(abs(value) * 1e-9, 1e-12)
    labelled = f'[<{value - margin:.15f}]{code};[>{value + margin:.15f}]{code};"{LABEL}"'
    key = formats.queryKey(labelled, english, True)
    cell.NumberFormat = key if key >= 0 else formats.addNew(labelled, english)


class _Watch(unohelper.Base, XCallback):
    def __init__(self) -> None:
        self._calls: set[tuple[str, str, float, int]] = set()

    def add(self, call: tuple[str, str, float, int]) -> None:
        if not self._calls:
            self._service("com.sun.star.awt.AsyncCallback").addCallback(self, None)
        self._calls.add(call)

    def notify(self, _: Any) -> None:
        calls, self._calls = self._calls, set()
        for document in self._service("com.sun.star.frame.Desktop").Components:
            # A document may be closing, or protected.
            with suppress(UnoError):
                if document.supportsService("com.sun.star.sheet.SpreadsheetDocument"):
                    self._search(document, calls)

    def _search(self, document: Any, calls: set[tuple[str, str, float, int]]) -> None:
        for sheet in (sheet for sheet in document.Sheets if sheet.IsVisible):
            for cells in sheet.queryFormulaCells(VALUE):
                formulas = cells.FormulaArray
                for i, row in enumerate(formulas):
                    for j, formula in enumerate(row):
                        # The formula of an array starts with a brace.
                        if formula.startswith("=") and "mort" in formula.lower():
                            self._check(document, cells.getCellByPosition(j, i), formula, calls)

    def _check(
        self, document: Any, cell: Any, formula: str, calls: set[tuple[str, str, float, int]]
    ) -> None:
        for method, handle, first, count in calls:
            if (argument := _first_argument(formula, method)) is None:
                continue
            if cell.Value == first or _text_at(document, cell.Spreadsheet, argument) == handle:
                view, place = document.CurrentController, cell.AbsoluteName.replace("$", "")
                if view.hasInfobar(_BAR):
                    view.removeInfobar(_BAR)
                title, advice = f"{place} is not the answer.", _ADVICE.format(count=count)
                view.appendInfobar(_BAR, title, advice, WARNING, (), True)
                _label(document, cell)
                return

    def _service(self, name: str) -> Any:
        context = uno.getComponentContext()
        return context.ServiceManager.createInstanceWithContext(name, context)


_WATCH = _Watch()
