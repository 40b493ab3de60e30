"""The parts of a pension that rise at different rates, and the table in which users list them."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from xlmort.actuarial.interest import Curve
from xlmort.arrays import Floats
from xlmort.data.columns import as_number
from xlmort.data.intake.options import Options
from xlmort.data.intake.sheets import Sheet, filled, is_empty, title_rows
from xlmort.data.intake.sources import opened
from xlmort.errors import InputError
from xlmort.names import choose, key

COLUMNS = ("tranche", "increase", "revaluation")
_OTHER_HEADINGS = {
    "name": "tranche",
    "increases": "increase",
    "increase in payment": "increase",
    "escalation": "increase",
    "revaluation in deferment": "revaluation",
    "notes": "note",
}
_LARGEST_RATE = 0.2
_NUMBER = r"(?:\d+\.?\d*|\.\d+)\s*%?"
_INDEXED = re.compile(
    rf"""(?P<index>cpih|cpi|rpi|hicp|inflation)
    (?:\s*(?P<margin>[+-]\s*{_NUMBER})(?![\d.]|\s*%|\s*(?:-|to)))?
    [\s,(]*
    (?:
        (?P<low>-?{_NUMBER})\s*(?:-|to)\s*(?P<high>{_NUMBER})
        | (?:(?:min|floor)\s*(?P<floor>-?{_NUMBER}))?[\s,]*(?:(?:max|cap)\s*(?P<cap>{_NUMBER}))?
    )\)?""",
    re.VERBOSE | re.ASCII,
)


@dataclass(frozen=True)
class Indexation:
    """A yearly rise. It is the fixed ``rate``, or else inflation plus that rate, within limits.

    ``index`` is what the user calls inflation, such as "CPI", and is empty for a fixed rise.
    """

    rate: float
    index: str = ""
    floor: float = -math.inf
    cap: float = math.inf

    @classmethod
    def of(cls, cell: Any, what: str) -> "Indexation":
        """Read a number, or text such as "2.5%", "CPI", "CPI 0-5%" or "CPI+1% max 5%".

        >>> print(Indexation.of("cpi 0-5%", "the increase"))
        CPI 0-5%
        """
        text = str(cell).strip().lower().replace("\N{EN DASH}", "-").replace("\N{MINUS SIGN}", "-")
        if not (parts := _INDEXED.fullmatch(text)):
            return cls(_rate(text, what, cell))
        floor, cap = parts["low"] or parts["floor"], parts["high"] or parts["cap"]
        if parts["low"] and cap.endswith("%") and "%" not in floor:
            floor += "%"
        rule = cls(
            _rate(parts["margin"], what, cell) if parts["margin"] else 0.0,
            "inflation" if parts["index"] == "inflation" else parts["index"].upper(),
            _rate(floor, what, cell) if floor else -math.inf,
            _rate(cap, what, cell) if cap else math.inf,
        )
        if rule.floor > rule.cap:
            raise InputError(f"{what} is {cell!r}, whose floor is above its cap.")
        return rule

    def yearly_rises(self, inflation: Curve | None, years: int) -> Floats:
        """The rise over each year from the valuation date, on the forward rates of inflation."""
        if not self.index:
            return np.full(years, self.rate)
        assert inflation is not None
        return np.clip(np.expm1(inflation.forces(years)) + self.rate, self.floor, self.cap)

    def log_index(self, inflation: Curve | None, years: int) -> Floats:
        """The logarithm of what 1 has grown to after 0, 1, ... ``years`` years."""
        return np.append(0.0, np.log1p(self.yearly_rises(inflation, years)).cumsum())

    def growth(self, inflation: Curve | None, times: Floats) -> Floats:
        """What 1 has grown to at each time. It compounds over parts of a year too."""
        logs = self.log_index(inflation, math.floor(np.max(times, initial=0)) + 1)
        return np.exp(np.interp(times, np.arange(logs.size), logs))

    def as_cell(self) -> float | str:
        """A number or text that reads back as this rule."""
        return str(self) if self.index else self.rate

    def __str__(self) -> str:
        rate, floor, cap = (
            np.format_float_positional(round(100 * number, 12), trim="-")
            for number in (self.rate, self.floor, self.cap)
        )
        if not self.index:
            return f"{rate}%"
        text = self.index + (f"{'+' if self.rate > 0 else ''}{rate}%" if self.rate else "")
        if math.isfinite(self.floor) and math.isfinite(self.cap):
            return f"{text} {floor}-{cap}%"
        if math.isfinite(self.floor):
            return f"{text} min {floor}%"
        return f"{text} max {cap}%" if math.isfinite(self.cap) else text


def _rate(text: str, what: str, cell: Any) -> float:
    number = as_number("".join(text.split()).removesuffix("%"))
    if number is None or math.isnan(number):
        raise InputError(
            f'{what} is {cell!r}. Give a rate such as 0.025 or "2.5%", or inflation with any floor '
            'and cap, such as "CPI", "CPI 0-5%", "CPI max 2.5%" or "CPI+1% 0-5%".'
        )
    rate = round(number / 100, 14) if text.rstrip().endswith("%") else number
    if abs(rate) > _LARGEST_RATE:
        raise InputError(
            f"{what} is {cell!r}, which means {100 * rate:g}% a year. Write a fraction, such as "
            "0.025, or add a per cent sign."
        )
    return rate


@dataclass(frozen=True)
class Tranche:
    """A part of each member's pension, with its rises in payment and until it starts.

    With no ``increase``, each member's own escalation applies. With no ``revaluation``, the amount
    stays as it is until it starts.
    """

    name: str
    increase: Indexation | None = None
    revaluation: Indexation | None = None

    @property
    def rules(self) -> list[Indexation]:
        """The rises that are stated."""
        return [rule for rule in (self.increase, self.revaluation) if rule]


def tranche_key(name: object) -> str:
    """What identifies a tranche, so that "Pre 97", "pre97" and "pension_pre97" are the same."""
    return key(name).removeprefix("pension").removesuffix("pension")


def read_tranches(table: Any) -> tuple[Tranche, ...]:
    """Read a table with the columns tranche, increase and revaluation."""
    sheet = _sheet(table)
    top = title_rows(sheet.rows)
    rows = [(i, cells) for i, row in enumerate(sheet.rows) if i >= top and (cells := filled(row))]
    if len(rows) < 2:
        raise InputError(
            "tranches needs the headings tranche, increase and revaluation, with a row for each "
            "tranche beneath them."
        )
    headings = [
        None
        if is_empty(cell)
        else choose(cell, (*COLUMNS, "note"), "column of tranches,", _OTHER_HEADINGS)
        for cell in rows[0][1]
    ]
    if repeated := [name for name in COLUMNS if headings.count(name) > 1]:
        raise InputError(f"tranches has two columns for {repeated[0]}. Keep one.")
    if "tranche" not in headings:
        raise InputError("tranches needs a column headed tranche, with the name of each.")
    tranches: dict[str, Tranche] = {}
    for place, cells in rows[1:]:
        tranche = _tranche(headings, cells, sheet.where(place, 0))
        if tranches.setdefault(tranche_key(tranche.name), tranche) is not tranche:
            raise InputError(f"the tranche {tranche.name} has two rows in tranches. Keep one.")
    indices = {rule.index for tranche in tranches.values() for rule in tranche.rules}
    if len(named := sorted(indices - {"", "inflation"})) > 1:
        raise InputError(
            f"tranches uses {' and '.join(named)}, but there is one inflation curve. Write the "
            f'others as a margin over the index that it is for, such as "{named[0]}+1% 0-5%".'
        )
    return tuple(tranches.values())


def _tranche(headings: list[str | None], cells: list[Any], where: str) -> Tranche:
    given = {
        headings[j] if j < len(headings) else None: cell
        for j, cell in enumerate(cells)
        if not is_empty(cell)
    }
    if None in given:
        raise InputError(f"{given[None]!r} has no heading ({where}). Give it one, or clear it.")
    if "tranche" not in given:
        raise InputError(f"a tranche has no name ({where}).")
    label = given["tranche"]
    name = f"{label:g}" if isinstance(label, float) else str(label).strip()
    increase, revaluation = (
        Indexation.of(given[column], f"the {column} of {name} ({where})")
        if column in given
        else None
        for column in COLUMNS[1:]
    )
    return Tranche(name, increase, revaluation)


def _sheet(table: Any) -> Sheet:
    if isinstance(table, Sheet | str | PathLike):
        sheets = opened(table, Options()).sheets
        if len(sheets) != 1:
            raise InputError(f"{table} has {len(sheets)} sheets. Give the tranches by themselves.")
        return sheets[0]
    if not isinstance(table, pd.DataFrame | Mapping | list):
        raise InputError(f"tranches must be a table with headings, not {type(table).__name__}.")
    try:
        frame = pd.DataFrame(table)
    except (ValueError, TypeError) as error:
        raise InputError(f"tranches is not a table: {error}.") from None
    frame = frame.reset_index() if any(frame.index.names) else frame
    rows = [list(frame.columns), *frame.astype(object).to_numpy().tolist()]
    return Sheet("tranches", lambda: rows, lambda row, _: f"row {row} of tranches")
