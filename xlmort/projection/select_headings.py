"""The headings of a select table in a sheet, such as x, q[x], q[x]+1, qx+2.

Each column of rates has a duration, or is the ultimate one. Its rate in the row of age x applies at
the age x + ``offset``: q[x]+1 and qx+2 have offsets of 1 and 2, and q[x-1]+1 has none.
"""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from xlmort.data.columns import as_number
from xlmort.data.intake.options import ATTAINED_AGE, SELECTION
from xlmort.errors import InputError
from xlmort.names import plain, words

_SYMBOL = re.compile(
    r"(?:(?P<per>10{2,5}) ?[*x]? ?)?(?<![a-z])(?P<letter>[a-z]) ?_?[({]? ?"
    r"(?:\[ ?(?P<select>[xy]) ?(?:[-\u2013\u2212] ?(?P<back>\d+))? ?\]|(?P<life>[xy])(?![a-z]))"
    r"(?: ?\+ ?(?P<on>\d+))?(?: ?[)}](?<!\)\)))?"
)
_DURATION = re.compile(r"\b(?:durations?|dur\.?|policy years?|select(?: year)?) ?(\d+) ?(\+)?")
_SELECT_OR_ULTIMATE = re.compile(r"\b(?:(select)|ultimate|ult)\b\.?")
_AGE_AT_SELECTION = re.compile(
    r"(age )?\[[xy]\]|(iss(ue|\.)?|entry|select(ion)?) age|age at (issue|entry|selection)"
)
_AGE_REACHED = re.compile(r"(age )?[xy] ?\+ ?\d+|att(ained|\.)? age")


class Column(NamedTuple):
    """One column of rates in a select table.

    ``heading`` is as the general reader knows it, with any sex or scale that it named.

    ``duration`` is None for the ultimate rates, and ``offset`` None until the layout is known.
    """

    heading: str
    letter: str
    duration: int | None
    offset: int | None


class SelectHeadings(NamedTuple):
    """The places of a select table's columns: rates, ages to rename, and those not needed."""

    rates: dict[int, Column]
    ages: list[int]
    spare: list[int]


def select_headings(row: Sequence[Any], select_by: str | None, name: str) -> SelectHeadings | None:
    """What a row says, if it heads both select and ultimate rates."""
    texts = {j: plain(cell).strip() for j, cell in enumerate(row) if isinstance(cell, str)}
    if not any(re.search(r"\[|ult|dur", text) for text in texts.values()):
        return None
    ages = [j for j, text in texts.items() if _AGE_AT_SELECTION.fullmatch(text)]
    columns = {
        j: column for j, text in texts.items() if j not in ages and (column := _column(text))
    }
    if any(column.duration is None and column.offset is None for column in columns.values()):
        # Before a column headed "Ultimate", bare numbers are durations.
        numbers = {j: as_number(cell) for j, cell in enumerate(row)}
        columns |= {
            j: Column("qx", "q", int(n or 0), None) for j, n in numbers.items() if n in range(51)
        }
    letters = {column.letter for column in columns.values() if column.duration is not None}
    letter = "q" if "q" in letters else "l"
    rates = {j: column for j, column in sorted(columns.items()) if column.letter == letter}
    if len({column.duration is None for column in rates.values()}) < 2:
        return None
    reached = [j for j, text in texts.items() if _AGE_REACHED.fullmatch(text) and j > min(rates)]
    if any(column.offset is None for column in rates.values()):
        select_by = select_by or _layout(texts, rates, bool(ages or reached))
        if select_by is None:
            raise InputError(
                f"{name} is a select table, but does not say which age its rows are by. If a row "
                "follows one life from its age at selection to the ultimate rate, set the option "
                "select_by=selection. If all its rates apply at the same age, set "
                "select_by=attained."
            )
    others = [j for j, column in columns.items() if j not in rates]
    return SelectHeadings(_with_offsets(rates, select_by, name), ages, sorted(reached + others))


def _column(text: str) -> Column | None:
    if len(words(text)) > 8:
        return None
    if (symbol := _SYMBOL.search(text)) and symbol["letter"] in "qldepm":
        letter, on = symbol["letter"], int(symbol["on"] or 0)
        per = f" per {symbol['per']}" if symbol["per"] else ""
        rest = _SELECT_OR_ULTIMATE.sub("", f"{text[: symbol.start()]} {text[symbol.end() :]}")
        heading = f"{letter}{symbol['select'] or symbol['life']} {rest.strip(' ()')}{per}".strip()
        if symbol["select"]:
            return Column(heading, letter, on, on - int(symbol["back"] or 0))
        if on or not (_DURATION.search(text) or _SELECT_OR_ULTIMATE.search(text)):
            return Column(heading, letter, None, on)
        text = f"{text[: symbol.start()]} {text[symbol.end() :]}"
    if match := _DURATION.search(text):
        duration = None if match[2] else int(match[1])
    elif match := _SELECT_OR_ULTIMATE.search(text):
        duration = 0 if match[1] else None
    else:
        return None
    rest = f"{text[: match.start()]} {text[match.end() :]}".strip(" ()")
    return Column(f"qx {re.sub(r'^q$|rates?', '', rest)}".strip(), "q", duration, None)


def _layout(texts: dict[int, str], rates: dict[int, Column], by_selection: bool) -> str | None:
    """The age that the rows are by, if the headings tell."""
    if by_selection or any(column.offset for column in rates.values()):
        return SELECTION
    attained = any(_AGE_REACHED.fullmatch(text) for text in texts.values())
    # The CMI heads its ultimate rates "Durations 2+".
    as_the_cmi = any(texts.get(j, "").endswith("+") for j in rates)
    at_own_age = any(column.offset == 0 and column.duration != 0 for column in rates.values())
    return ATTAINED_AGE if attained or as_the_cmi or at_own_age else None


def _with_offsets(rates: dict[int, Column], select_by: str | None, name: str) -> dict[int, Column]:
    """The columns with durations that count from 0, and every offset known."""
    durations = sorted(
        {column.duration for column in rates.values() if column.duration is not None}
    )
    # In words, the first duration may be called 0 or 1.
    in_words = all(
        column.offset is None for column in rates.values() if column.duration is not None
    )
    first = durations[0] if in_words else 0
    if first > 1 or durations != list(range(first, first + len(durations))):
        listed = ", ".join(map(str, durations))
        raise InputError(f"{name} has select rates for the durations {listed}. Add those missing.")
    columns = {}
    for j, column in rates.items():
        duration = None if column.duration is None else column.duration - first
        years = len(durations) if duration is None else duration
        offset = years if select_by == SELECTION else 0
        columns[j] = column._replace(
            duration=duration, offset=offset if column.offset is None else column.offset
        )
    return columns
