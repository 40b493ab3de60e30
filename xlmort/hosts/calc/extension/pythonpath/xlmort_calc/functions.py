"""The MORT_ functions, as a Calc add-in."""

from __future__ import annotations

import struct
from typing import Any

import unohelper
from com.sun.star.lang import Locale, XServiceName
from com.sun.star.sheet import XAddIn
from org.xlmort import XMort

from xlmort_calc import simulations
from xlmort_calc.connection import SETTINGS, NotRunningError, request

SERVICE = "org.xlmort.Mort"
FUNCTIONS = SETTINGS["functions"]
# To Calc, an error value is a NaN that carries the error's number.
_ERRORS = {
    code: struct.unpack("<d", struct.pack("<Q", 0x7FF8000000000000 | number))[0]
    for code, number in (("#N/A", 32767), ("#VALUE!", 519))
}
_MOST_ROWS, _MOST_CELLS = 1_048_576, 2_000_000


def _sendable(argument: Any) -> Any:
    if not isinstance(argument, tuple):
        return argument
    if len(argument) >= _MOST_ROWS or len(argument) * len(argument[0]) > _MOST_CELLS:
        return {"error": "a whole column or too large a range"}
    return argument


def _cell(value: Any) -> Any:
    if isinstance(value, dict):
        return _ERRORS[value["error"]]
    return float(value) if isinstance(value, bool) else "" if value is None else value


def _function(name: str) -> Any:
    def call(self: Any, *arguments: Any) -> Any:
        try:
            grid = request(["call", name, [_sendable(argument) for argument in arguments]])
        except NotRunningError as error:
            grid = [[{"error": "#VALUE!"}, f"{name}: {error}"]]
        simulations.notice(name.replace("_", "").lower(), arguments, grid)
        return tuple(tuple(map(_cell, row)) for row in grid)

    return call


class Functions(unohelper.Base, XMort, XAddIn, XServiceName):
    """The method names are UNO's, its misspelling included."""

    def __init__(self, context: Any) -> None:
        self._locale = Locale("en", "US", "")

    def getServiceName(self) -> str:
        return SERVICE

    def setLocale(self, locale: Any) -> None:
        self._locale = locale

    def getLocale(self) -> Any:
        return self._locale

    def getProgrammaticFuntionName(self, shown: str) -> str:
        return next((method for method, f in FUNCTIONS.items() if f["name"] == shown), "")

    def getDisplayFunctionName(self, method: str) -> str:
        return FUNCTIONS[method]["name"] if method in FUNCTIONS else ""

    def getFunctionDescription(self, method: str) -> str:
        return FUNCTIONS[method]["summary"] if method in FUNCTIONS else ""

    def getDisplayArgumentName(self, method: str, position: int) -> str:
        return FUNCTIONS[method]["arguments"][position][0] if method in FUNCTIONS else ""

    def getArgumentDescription(self, method: str, position: int) -> str:
        return FUNCTIONS[method]["arguments"][position][1] if method in FUNCTIONS else ""

    def getProgrammaticCategoryName(self, method: str) -> str:
        return "Add-In"

    def getDisplayCategoryName(self, method: str) -> str:
        return "Add-In"


for _method, _described in FUNCTIONS.items():
    setattr(Functions, _method, _function(_described["name"]))
