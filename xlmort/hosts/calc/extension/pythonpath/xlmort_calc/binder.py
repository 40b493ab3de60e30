"""Binding a loaded document's MORT_ formulas to the add-in, and calculating them.

Calc does not look up an add-in's names when it loads an .xlsx file, so each such formula is
entered again under the function's long name.
"""

from __future__ import annotations

import re
from typing import Any

import unohelper
from com.sun.star.sheet.CellFlags import FORMULA
from com.sun.star.task import XJob

from xlmort_calc.functions import FUNCTIONS, SERVICE

_METHODS = {function["name"]: method for method, function in FUNCTIONS.items()}
# Text in quotes, or a call with whatever Excel put before it for the add-in's path.
_CALL = re.compile(
    r"""("[^"]*")|(?:\[\d+\]!|'(?:[^']|'')*'[!#]\$?|_xll\.|_xludf\.)*(?<![A-Za-z0-9_])(MORT_\w+)(?=\s*\()""",
    re.IGNORECASE,
)


def _long_name(match: Any) -> str:
    method = match[2] and _METHODS.get(match[2].upper())
    return f"{SERVICE}.{method}" if method else match[0]


def bind(document: Any) -> bool:
    """Enter formulas again where that is needed. Returns whether any calls the add-in."""
    calls_add_in = False
    document.addActionLock()
    try:
        for sheet in document.Sheets:
            for cell in list(sheet.queryContentCells(FORMULA).Cells):
                formula = _CALL.sub(_long_name, cell.Formula)
                calls_add_in = calls_add_in or SERVICE.lower() in formula.lower()
                if formula != cell.Formula:
                    _enter(sheet, cell, formula)
    finally:
        document.removeActionLock()
    return calls_add_in


def _enter(sheet: Any, cell: Any, formula: str) -> None:

    if sheet.isProtected():
        return
    if formula.startswith("{"):
        block = sheet.createCursorByRange(cell)
        block.collapseToCurrentArray()
        block.ArrayFormula = ""
        block.ArrayFormula = formula[1:-1]
    else:
        cell.Formula = formula


class Binder(unohelper.Base, XJob):
    """Runs when any document has been loaded."""

    def __init__(self, context: Any) -> None:
        pass

    def execute(self, arguments: Any) -> None:
        environment = next(item.Value for item in arguments if item.Name == "Environment")
        document = next((item.Value for item in environment if item.Name == "Model"), None)
        if document and document.supportsService("com.sun.star.sheet.SpreadsheetDocument"):
            modified = document.isModified()
            # Stored handles mean nothing to a server that has not made them.
            if bind(document):
                document.calculateAll()
                document.setModified(modified)
