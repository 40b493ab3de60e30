"""Reading options that are typed in a cell."""

import re
from contextlib import suppress
from typing import Any

from xlmort.arguments import parse_options
from xlmort.data.intake.options import OPTION_NAMES
from xlmort.errors import InputError
from xlmort.sheet.port import Cell

# Those that only one reader takes, and so say what a file holds.
MEMBER_OPTIONS = {"pension_per", "pension_unit", "escalation_per", "start_age", "statuses"}
RECORD_OPTIONS = {"date", "dead_amounts", "revaluation"}
CURVE_OPTIONS = {"country", "volatility_adjustment", "rates", "compounding", "term_unit"}
TABLE_OPTIONS = {"closing", "exact_ages", "select_by"}
_KNOWN = {
    *OPTION_NAMES,
    *MEMBER_OPTIONS,
    *RECORD_OPTIONS,
    *CURVE_OPTIONS,
    *TABLE_OPTIONS,
    "sex",
    "notes",
}
# The arguments of the readers that name a file, or that would clash with one that does.
_NOT_OPTIONS = {"source", "path", "members", "exposures", "improvements", "earlier"}
_LABEL = re.compile(r"\s*(reading )?options?\s*:", re.IGNORECASE)
_NAMES_AN_OPTION = re.compile(r"\boptions?\b|[a-z]=\S")


def typed_options(text: str) -> dict[str, Any]:
    """Options as a user types them, perhaps after the label "options:". "none" gives none.

    >>> typed_options("Options: pension_per=month"), typed_options("none")
    ({'pension_per': 'month'}, {})
    """
    text = _LABEL.sub("", text, count=1) if is_labelled(text) else text
    options = {} if text.strip().lower() == "none" else parse_options(text)
    if refused := sorted(options.keys() & _NOT_OPTIONS):
        raise InputError(f"{refused[0]} is not a reading option.")
    return options


def is_labelled(cell: Cell) -> bool:
    """Whether a cell starts with "options:"."""
    return isinstance(cell, str) and bool(_LABEL.match(cell))


def bare_options(cell: Cell) -> dict[str, Any]:
    """The options in a cell that holds reading options and nothing else, or else none."""
    if isinstance(cell, str) and "=" in cell:
        with suppress(InputError):
            if (options := parse_options(cell)).keys() <= _KNOWN:
                return options
    return {}


def with_advice(error: InputError, advice: str) -> InputError:
    """A refusal that names an option, followed by where to type one. Others are unchanged."""
    return InputError(f"{error} {advice}") if _NAMES_AN_OPTION.search(str(error)) else error
