"""What a user can say about a file that does not say it itself."""

import codecs
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias, TypedDict

from xlmort.arguments import number, whole_number, yes_or_no
from xlmort.errors import InputError
from xlmort.limits import FIRST_YEAR, LAST_YEAR
from xlmort.names import choose

CENTRAL, INITIAL = "central", "initial"
JANUARY, MID_YEAR, DECEMBER = "1 January", "mid-year", "31 December"
EXPOSURE_TYPES = (CENTRAL, INITIAL, JANUARY, MID_YEAR, DECEMBER)
# What the option columns maps a heading to, if that column is to be left out.
IGNORE = "ignore"
# The age that the rows of a select table are listed by.
SELECTION, ATTAINED_AGE = "selection", "attained"
# How many of each period make a year.
IN_A_YEAR = {
    "year": 1.0,
    "half-year": 2.0,
    "quarter": 4.0,
    "month": 12.0,
    "four weeks": 365.25 / 28,
    "fortnight": 365.25 / 14,
    "week": 365.25 / 7,
    "day": 365.25,
}
# What a number in each unit is multiplied by, to give deaths or years of exposure.
DEATHS_UNITS = {"ones": 1.0, "hundreds": 1e2, "thousands": 1e3, "millions": 1e6}
EXPOSURE_UNITS = DEATHS_UNITS | {
    f"{period.removesuffix('s')}s": 1 / count for period, count in IN_A_YEAR.items()
}


# A user's headings and what each stands for: "Died: deaths, ETR: exposure", a dict, or pairs.
ColumnMeanings: TypeAlias = str | Mapping[Any, str | None] | Sequence[tuple[Any, str | None]]


class ReadOptions(TypedDict, total=False):
    """The options that ``read`` takes. The manual's page on data explains each of them."""

    group: str | int | None
    measure: str | None
    exposure_type: str | None
    per: float | None
    male_code: int | str | None
    year: int | None
    cohort: bool | str | None
    ungroup: bool | str | None
    spread_unknown: bool | str | None
    deaths_unit: str | None
    exposure_unit: str | None
    sheet: str | int | None
    decimal: str | None
    encoding: str | None
    columns: ColumnMeanings | None
    cells: str | None
    dash: str | None
    rate_period: str | None


@dataclass(frozen=True)
class Options:
    """The checked options of any reader. None leaves the matter to the file."""

    sheet: str | None = None
    group: str | None = None
    measure: str | None = None
    exposure_type: str | None = None
    per: float | None = None
    male_code: int | str | None = None
    decimal: str | None = None
    day_first: bool | None = None
    year: int | None = None
    cohort: bool | None = None
    ungroup: bool = False
    spread_unknown: bool = False
    encoding: str | None = None
    columns: tuple[tuple[str, str], ...] = ()
    cells: tuple[int, int, int, int] | None = None
    dash: str | None = None
    deaths_unit: str | None = None
    exposure_unit: str | None = None
    rate_period: str | None = None
    improvements_sheet: str | None = None
    # This is the reader's own argument ``sex``, which settles what titles leave in doubt.
    sex: str | None = None
    exact_ages: bool | None = None
    select_by: str | None = None
    improvements_sign: str | None = None
    improvements_of: str | None = None
    improvements_group: str | None = None
    improvements_per: float | None = None
    improvements_columns: tuple[tuple[str, str], ...] = ()
    improvements_cells: tuple[int, int, int, int] | None = None
    # A reader sets this if a long file with separators in quoted fields may be read the quick way,
    # which gives numbers where the slow way gives their text.
    quoted_quickly: bool = False

    @classmethod
    def from_options(cls, given: Mapping[str, Any], allowed: str) -> "Options":
        """Check a user's options.

        ``allowed`` names the reader's options, with spaces between them. Those that apply to any
        file are always allowed.
        """
        names = [*allowed.split(), "sheet", "decimal", "encoding", "columns"]
        if "measure" in names:
            names += ["cells", "dash", "rate_period"]
        names = list(dict.fromkeys(names))
        named = {choose(name, names, "option"): v for name, v in given.items() if v is not None}
        return cls(**{name: _CHECKS[name](value, name) for name, value in named.items()})


def _text(value: Any, name: str) -> str:
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def _decimal(value: Any, name: str) -> str:
    mark = choose(value, ("point", "comma"), "decimal mark", {".": "point", ",": "comma"})
    return "." if mark == "point" else ","


def _encoding(value: Any, name: str) -> str:
    try:
        b"a".decode(text := _text(value, name), "ignore")
    except (LookupError, ValueError):
        raise InputError(f"unknown encoding {value!r}. Give one such as cp1250.") from None
    return codecs.lookup(text).name


def _male_code(value: Any, name: str) -> int | str:
    """The code for men: a number, or a letter that means women in another language."""
    if isinstance(value, str) and value.strip().lower() in ("h", "m", "v"):
        return value.strip().lower()
    return whole_number(value, name, low=0, high=2)


def _cells(value: Any, name: str) -> tuple[int, int, int, int]:
    """The first row and column of a range, from 0, and those just past its end.

    >>> _cells("B3:E120", "cells")
    (2, 1, 120, 5)
    """
    from xlsxwriter.utility import xl_cell_to_rowcol

    corner = r"([A-Z]{1,3}[1-9]\d{0,6})"
    if match := re.fullmatch(f"{corner}:{corner}", re.sub(r"[$ ]", "", str(value).upper())):
        (top, left), (bottom, right) = map(xl_cell_to_rowcol, match.groups())
        if top <= bottom and left <= right:
            return top, left, bottom + 1, right + 1
    raise InputError(f"cannot read {name}={value}. Give a range such as {name}=A3:E120.")


def _columns(value: Any, name: str) -> tuple[tuple[str, str], ...]:
    """Pairs of a heading in the source and what it stands for, from a mapping or from text.

    >>> _columns("Amount, gross: pension, M/F: sex", "columns")
    (('Amount, gross', 'pension'), ('M/F', 'sex'))
    """
    if isinstance(value, str):
        # A heading may hold commas and colons, but our own name for it holds neither.
        pairs = _MAPPED_COLUMN.findall(value)
        if not pairs or _MAPPED_COLUMN.sub("", value).strip():
            raise InputError(
                f"cannot read {name}={value}. Write each of your headings, a colon and what it "
                f"stands for, such as {name}=Died: deaths, ETR: exposure."
            )
    elif isinstance(value, Mapping):
        pairs = list(value.items())
    elif isinstance(value, tuple | list) and all(
        isinstance(pair, tuple | list) and len(pair) == 2 for pair in value
    ):
        pairs = list(value)
    else:
        raise InputError(
            f"{name} must map your headings to ours, such as {{'Died': 'deaths'}}, not {value!r}."
        )
    mapped = tuple(
        (_text(heading, name).strip(), IGNORE if meaning is None else _text(meaning, name).strip())
        for heading, meaning in pairs
    )
    headings = [heading.casefold() for heading, _ in mapped]
    if repeated := [heading for heading, _ in mapped if headings.count(heading.casefold()) > 1]:
        raise InputError(f"the option {name} maps the heading {repeated[0]!r} twice.")
    return mapped


_MAPPED_COLUMN = re.compile(r"\s*(\S.*?)\s*:\s*([^,:\s][^,:]*?)\s*(?:,|$)")
_MEASURES = {"m": "mu", "mx": "mu", "qx": "q"}
_SELECT_AGES = {"attained age": ATTAINED_AGE, "age at selection": SELECTION}
_CHECKS: dict[str, Callable[[Any, str], Any]] = {
    "sheet": _text,
    "group": _text,
    "measure": lambda value, name: choose(value, ("deaths", "mu", "q"), name, _MEASURES),
    "exposure_type": lambda value, name: choose(value, EXPOSURE_TYPES, name),
    "per": partial(number, low=1, high=1e7),
    "male_code": _male_code,
    "decimal": _decimal,
    "day_first": yes_or_no,
    "year": partial(whole_number, low=FIRST_YEAR, high=LAST_YEAR),
    "cohort": yes_or_no,
    "ungroup": yes_or_no,
    "spread_unknown": yes_or_no,
    "encoding": _encoding,
    "columns": _columns,
    "cells": _cells,
    "dash": lambda value, name: choose(value, ("zero", "missing"), "meaning of a dash"),
    "deaths_unit": lambda value, name: choose(value, DEATHS_UNITS, "unit of deaths"),
    "exposure_unit": lambda value, name: choose(value, EXPOSURE_UNITS, "unit of exposure"),
    "rate_period": lambda value, name: choose(value, IN_A_YEAR, "period of the rates"),
    "improvements_sheet": _text,
    "exact_ages": yes_or_no,
    "select_by": lambda value, name: choose(value, (SELECTION, ATTAINED_AGE), name, _SELECT_AGES),
    "improvements_sign": lambda value, name: choose(value, ("positive", "negative"), name),
    "improvements_of": lambda value, name: choose(value, ("mu", "q"), name, _MEASURES),
    "improvements_group": _text,
    "improvements_per": partial(number, low=1, high=1e7),
    "improvements_columns": _columns,
    "improvements_cells": _cells,
}
OPTION_NAMES = tuple(_CHECKS)
