"""From the values of cells to what the Python function takes.

An argument's name says how it is read, since one idea has one name throughout. Any other argument
is a single number or piece of text, by its annotation. Text is never taken for a file name.
"""

import json
import math
import re
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any, Literal, get_args, get_origin

import numpy as np
import pandas as pd

import xlmort as xm
from xlmort.actuarial.interest import Curve
from xlmort.argument_help import COLUMN_TYPES
from xlmort.arguments import parse_options, span, yes_or_no
from xlmort.arrays import inclusive
from xlmort.data.columns import as_number
from xlmort.data.intake.sheets import Sheet
from xlmort.data.members import Members
from xlmort.errors import InputError
from xlmort.models.contract import Bootstrap
from xlmort.names import key
from xlmort.sheet.functions.model_ranges import described_model, describes_a_model
from xlmort.sheet.functions.raw_values import position
from xlmort.sheet.functions.series_ranges import yearly_series
from xlmort.sheet.functions.signature import Argument
from xlmort.sheet.functions.template_text import without_template_text
from xlmort.studies.comparison.compare import Comparison
from xlmort.tables import Tabular
from xlmort.types import Benchmarks, RateSourceLike, TableOrPath

Resolver = Callable[[str], Any]
# The annotation of an argument that is one result, or several under their labels.
Handles = Tabular | Mapping[str, Sequence[Tabular]]


def _single(value: Any, name: str) -> Any:
    if isinstance(value, list):
        raise InputError(f"{name} must be one cell, not {len(value)} by {len(value[0])}.")
    return value


def _range(value: Any, name: str, what: str, columns: int | None = None) -> list[list[Any]]:
    if not isinstance(value, list) or len(value[0]) != (columns or len(value[0])):
        raise InputError(f"{name} must be a range of {what}.")
    return value


def _sheet(grid: list[list[Any]], name: str = "the range") -> Sheet:
    """A whole range for a reader, which accounts for its titles, notes and unused columns."""
    return Sheet.of_range(without_template_text(grid), name)


def _text(value: Any, name: str, resolve: Resolver) -> str:
    value = _single(value, name)
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def _number(value: Any, name: str, resolve: Resolver) -> float:
    """Text that is a number will do, "2%" included."""
    value = _single(value, name)
    per_cent = isinstance(value, str) and value.endswith("%")
    number = as_number(value[:-1] if per_cent else value)
    if number is None or math.isnan(number):
        raise InputError(f"{name} must be a number, not {value!r}.")
    return number / 100 if per_cent else number


def _numbers(value: Any, name: str, resolve: Resolver) -> Any:
    """One number or a rectangle of them. Text such as "55-89" runs down, or across for years."""
    if (
        isinstance(value, str)
        and name == "year"
        and len(re.findall(r"\w+", value.replace(" to ", "-"))) == 3
    ):
        return value
    if isinstance(value, str) and as_number(value) is None and name in ("age", "year"):
        first, last = span(value, name)
        if last - first > 1000:
            raise InputError(f"{name} spans too much: {value}.")
        return inclusive(first, last).reshape((1, -1) if name == "year" else (-1, 1))
    if not isinstance(value, list):
        return _number(value, name, resolve)
    for i, row in enumerate(value):
        if set(map(type, row)) != {float}:
            j = next(j for j, cell in enumerate(row) if type(cell) is not float)
            shown = "a blank" if row[j] is None else repr(row[j])
            raise InputError(f"{name} holds {shown} {position(i, j)}, where a number is needed.")
    return np.array(value)


def _rank(value: Any, name: str, resolve: Resolver) -> Any:
    return "auto" if key(value) == "auto" else _number(value, name, resolve)


def _flag(value: Any, name: str, resolve: Resolver) -> bool:
    return yes_or_no(_single(value, name), name)


def _interest(value: Any, name: str, resolve: Resolver) -> Any:
    """A rate, a range of terms and spot rates, or the handle of a curve."""
    if isinstance(value, list):
        cells = [cell for row in value for cell in row if cell is not None]
        if all(isinstance(cell, float) and cell < 1 for cell in cells):
            # Two rates side by side would otherwise be read as a very short term and its rate.
            raise InputError(
                f"{name} holds several rates and no terms. For a curve, give a column of terms in "
                "years beside their spot rates. For a value at each of several flat rates, give "
                "one column of them to a function such as MORT_ANNUITY."
            )
        return _curve(json.dumps(value))
    if isinstance(value, str) and resolve(value) is not None:
        return _handle(Curve)(value, name, resolve)
    return _number(value, name, resolve)


@lru_cache(maxsize=8)
def _curve(cells: str) -> Curve:
    """The curve in a range, given as JSON. Many formulas share one, so it is read only once."""
    return xm.read_curve(_sheet(json.loads(cells), "the curve"))


def _interests(value: Any, name: str, resolve: Resolver) -> Any:
    """As for one rate of interest; but one column, or a row of three or more, holds flat rates.

    A curve always has terms beside its rates, so it cannot be taken for either.
    """
    if isinstance(value, list):
        cells = [cell for row in value for cell in row]
        down = len(value[0]) == 1 and not any(isinstance(cell, str) for cell in cells)
        across = len(value) == 1 and len(cells) > 2 and all(type(c) is float for c in cells)
        if down or (across and max(cells) < 1):
            return _numbers(value, name, resolve)
    return _interest(value, name, resolve)


def _sexes(value: Any, name: str, resolve: Resolver) -> Any:
    """One sex, or a range with the sex of each life."""
    if not isinstance(value, list):
        return _text(value, name, resolve)
    for i, row in enumerate(value):
        if None in row:
            raise InputError(f"{name} is blank {position(i, row.index(None))}.")
    return [[_text(cell, name, resolve) for cell in row] for row in value]


def _frequency(value: Any, name: str, resolve: Resolver) -> Any:
    """A number of payments a year, or a word such as "monthly"."""
    is_word = isinstance(value, str) and as_number(value) is None
    return value if is_word else _number(value, name, resolve)


def _roster(value: Any, name: str, resolve: Resolver) -> Any:
    if isinstance(value, list):
        return _sheet(value)
    kinds = (Members, xm.Records) if name == "members" else (xm.Records,)
    if not isinstance(members := resolve(str(value)), kinds):
        makers = "MORT_MEMBERS or MORT_RECORDS" if name == "members" else "MORT_RECORDS"
        raise InputError(f"{name} must be a range with its headings, or a handle from {makers}.")
    return members


def _column_mapping(value: Any, name: str, resolve: Resolver) -> Any:
    """Text such as "Born: birth_date", or a range of headings and what each stands for."""
    if not isinstance(value, list):
        return _text(value, name, resolve)
    # Titles and headings that have no meaning beside them map nothing.
    rows = [row for row in value if len(row) < 2 or row[1] is not None]
    return Sheet.of_range(rows, name) if rows else None


def _rate_by_tranche(value: Any, name: str, resolve: Resolver) -> Any:
    """One rate, text that gives a rate for each tranche, or a range that does."""
    return Sheet.of_range(value, name) if isinstance(value, list) else value


def _improvements(value: Any, name: str, resolve: Resolver) -> Any:
    """One number, a range that holds a scale, or the handle of a projection."""
    if isinstance(value, str) and resolve(value) is not None:
        return _handle(xm.Basis, xm.Fit, xm.Simulation)(value, name, resolve)
    return (_rate_table if isinstance(value, list) else _number)(value, name, resolve)


def _mix(value: Any, name: str, resolve: Resolver) -> Any:
    return (_numbers if isinstance(value, list) else _text)(value, name, resolve)


def _listed(value: Any, name: str, resolve: Resolver) -> Any:
    """One cell as it is, or a range's cells that are not blank."""
    if isinstance(value, list):
        return [cell for row in value for cell in row if cell is not None]
    return value


def _span(value: Any, name: str, resolve: Resolver) -> Any:
    if isinstance(value, list) and any(None in row for row in value):
        raise InputError(f"{name} has a blank cell. Give both the first and the last.")
    if isinstance(value, float) and value < 0:
        raise InputError(
            f'{name} is {value:g}. Put a range in quotes, as "55-89": without them it is a '
            "subtraction."
        )
    return _listed(value, name, resolve)


def _names(value: Any, name: str, resolve: Resolver) -> Any:
    listed = _listed(value, name, resolve)
    if isinstance(listed, list):
        return [_text(item, name, resolve) for item in listed]
    return _text(listed, name, resolve)


# How a kind of handle becomes the kind that is wanted.
_NEXT_STEPS: dict[str, dict[type, str]] = {
    "Data": {xm.Fit: " Pass it through MORT_FIT first."},
    "Basis": {xm.Fit: " Give the fit that it was forecast from."},
    "Bootstrap": {xm.Simulation: " Pass it through MORT_SIMULATE first."},
    "Comparison": {xm.Fit: " MORT_MODEL takes a fit from it."},
}


def _handle(*kinds: type) -> Callable[[Any, str, Resolver], Any]:
    def convert(value: Any, name: str, resolve: Resolver) -> Any:
        if isinstance(value, list):
            hint = (
                " Pass a range of data through MORT_DATA first." if xm.Experience in kinds else ""
            )
            raise InputError(f"{name} must be one cell that holds a handle.{hint}")
        held = resolve(str(value))
        if held is None:
            raise InputError(
                f"{name} must be a handle, as MORT_DATA or MORT_FIT gives, not {value!r}."
            )
        # A calibration forecasts and simulates as a fit does.
        if not isinstance(held, (*kinds, xm.Calibration) if xm.Fit in kinds else kinds):
            wanted, given = " or ".join(noun(kind) for kind in kinds), noun(type(held))
            steps = (how for kind, how in _NEXT_STEPS.get(given, {}).items() if kind in kinds)
            raise InputError(
                f"{name} must be {wanted}, but this handle is {given}.{next(steps, '')}"
            )
        return held

    return convert


def noun(kind: type) -> str:
    """The word that a kind of handle starts with."""
    nouns: dict[type, str] = {
        xm.Experience: "Data",
        xm.Fit: "Fit",
        xm.Basis: "Basis",
        xm.Simulation: "Simulation",
    }
    nouns |= {Bootstrap: "Bootstrap", Comparison: "Comparison", Members: "Members", Curve: "Curve"}
    nouns |= {xm.Records: "Records", xm.Calibration: "Calibration"}
    return next((word for base, word in nouns.items() if issubclass(kind, base)), "Report")


_data = _handle(xm.Experience)


def _populations(value: Any, name: str, resolve: Resolver) -> list[Any]:
    listed = _listed(value if isinstance(value, list) else [[value]], name, resolve)
    return [_data(cell, name, resolve) for cell in listed]


def _named_populations(value: Any, name: str, resolve: Resolver) -> dict[str, Any]:
    return {k: _data(v, name, resolve) for k, v in _pairs(value, name, "names and handles").items()}


def _model(value: Any, name: str, resolve: Resolver) -> Any:
    return described_model(value, name) if isinstance(value, list) else _text(value, name, resolve)


def _models(value: Any, name: str, resolve: Resolver) -> Any:
    """Names, or the handles of fits."""
    if isinstance(value, list) and describes_a_model(value):
        return [described_model(value, name)]
    texts = _names(value, name, resolve)
    if isinstance(texts, str):
        return resolve(texts) or texts
    return [resolve(text) or text for text in texts]


def _text_or_pairs(value: Any, name: str, resolve: Resolver) -> Any:
    """One cell as it is, or two columns of names and numbers."""
    return _pairs(value, name, "names and numbers") if isinstance(value, list) else value


def _pairs(value: Any, name: str, what: str) -> dict[str, Any]:
    pairs: dict[str, Any] = {}
    for i, (label, cell) in enumerate(_range(value, name, f"two columns: {what}", 2)):
        if cell is not None:
            if label is None or (text := _text(label, name, str)) in pairs:
                raise InputError(f"{name} has a blank or repeated name in row {i + 1}.")
            pairs[text] = cell
    return pairs


def _handles(value: Any, name: str, resolve: Resolver) -> Any:
    """One handle; or those in a range, by the text to their left. Blanks are passed over."""
    if not isinstance(value, list):
        return _handle(Tabular)(value, name, resolve)
    handles: dict[str, list[Any]] = {}
    for row in value:
        label = ""
        for j, cell in enumerate(row):
            if j == 0 and len(row) > 1 and isinstance(cell, str) and resolve(cell) is None:
                label = cell
            elif cell is not None:
                handles.setdefault(label, []).append(_handle(Tabular)(cell, name, resolve))
    return handles


def _benchmarks(value: Any, name: str, resolve: Resolver) -> Any:
    """One handle; a range of them; or two columns, of years and their handles."""
    read = _BY_NAME["basis"]
    if not isinstance(value, list):
        return read(value, name, resolve)
    if not any(isinstance(row[0], float) for row in value):
        return [read(cell, name, resolve) for cell in _listed(value, name, resolve)]
    pairs = _pairs(value, name, "years and handles")
    return {
        _number(year, f"a year in {name}", resolve): read(cell, name, resolve)
        for year, cell in pairs.items()
    }


def _table_option(value: Any) -> str | None:
    """The option that a range is a table of, if its corner names one and ages lie below that."""
    if not isinstance(value, list):
        return None
    corner, has_ages = key(value[0][0]), len(value) > 1 and isinstance(value[1][0], float)
    # Weights by year are text beside their name, whereas a table of them has years there.
    if corner == "weights" and not (len(value[0]) == 2 and as_number(value[0][1]) is None):
        return corner
    return corner if corner in ("weights", "excess", "loads") and has_ages else None


def _options(value: Any, name: str, resolve: Resolver) -> dict[str, Any]:
    if isinstance(value, str):
        return parse_options(value)
    if option := _table_option(value):
        ages, rows = [row[0] for row in value[1:]], [row[1:] for row in value[1:]]
        return {option: pd.DataFrame(rows, ages, value[0][1:])}
    what = 'names and values; or text such as "name=value; name=value"'
    pairs = _pairs(
        _with_mappings_joined(_range(value, name, f"two columns: {what}", 2)), name, what
    )
    return {
        label: resolve(cell) or parse_options(f"x={cell}")["x"]
        if isinstance(cell, str) and ";" not in cell
        else cell
        for label, cell in pairs.items()
    }


def _with_mappings_joined(rows: list[list[Any]]) -> list[list[Any]]:
    """The option columns may take a row for each heading. Those rows are joined in the first."""
    places = [i for i, (label, cell) in enumerate(rows) if key(label) == "columns" and cell]
    joined = [[None, None] if i in places else row for i, row in enumerate(rows)]
    if places:
        joined[places[0]] = ["columns", ", ".join(str(rows[i][1]) for i in places)]
    return joined


def _source(value: Any, name: str, resolve: Resolver) -> Sheet:
    grid = _range(value, name, "cells, with their headings")
    names = {"source": "the range", "exposures": "the range of exposures", "table": "the curve"}
    return _sheet(grid, names[name])


def _headed(value: Any, name: str, resolve: Resolver) -> Sheet:
    return _sheet(_range(value, name, "cells, with their headings"), name)


def _breaks(value: Any, name: str, resolve: Resolver) -> Any:
    """Read the years of coding changes, or a table of them under headings."""
    listed = _listed(value, name, resolve)
    if not isinstance(value, list) or "year" not in map(key, listed):
        return listed
    return _headed(value, name, resolve) if len(value[0]) > 1 else listed[1:]


def _table_or_basis(value: Any, name: str, resolve: Resolver) -> Any:
    return (_headed if isinstance(value, list) else _BY_NAME["basis"])(value, name, resolve)


def _by_cause(value: Any, name: str, resolve: Resolver) -> Any:
    read = _headed if isinstance(value, list) else _handle(xm.Experience, xm.Fit, xm.Basis)
    return read(value, name, resolve)


def _rate_table(value: Any, name: str, resolve: Resolver) -> Sheet:
    """Read a range of rates in any layout, which ``basis`` interprets under its options."""
    return _sheet(_range(value, name, "ages and their rates"), f"the range of {name}")


def _by_age(value: Any, name: str, resolve: Resolver) -> Any:
    """Ages down the first column, and one row of headings if there are several others."""
    grid = [row for row in _range(value, name, "ages and numbers") if row != [None] * len(row)]
    headed = as_number(grid[0][0]) is None or grid[0][0] is None
    frame = pd.DataFrame(grid[headed:], dtype=object)
    if frame.shape[1] < 2 or (frame.shape[1] > 2 and not headed):
        raise InputError(
            f"{name} needs ages and, beside them, numbers; several columns need headings."
        )
    several = headed and (frame.shape[1] > 2 or name == "select_q")
    return frame.set_index(0).set_axis(grid[0][1:], axis=1) if several else frame.set_index(0)[1]


def _as_typed(value: Any, name: str, resolve: Resolver) -> Any:
    """Pass the cells on unchanged, to a function that reads rows of cells itself."""
    return value


_BY_NAME: dict[str, Callable[[Any, str, Resolver], Any]] = {
    **dict.fromkeys(("data", "reference", "amounts"), _data),
    "beside": _handle(xm.Experience, Members, xm.Records, xm.Basis),
    "extract_date": lambda value, name, resolve: _single(value, name),
    "earlier": _handle(xm.Records),
    "calibration": _handle(xm.Calibration),
    **dict.fromkeys(("factors", "spouse_factors", "ordered", "unordered", "statuses"), _names),
    **dict.fromkeys(("priors", "percentage"), _text_or_pairs),
    "fade": _span,
    "frequency": _frequency,
    "revaluation": _rate_by_tranche,
    **dict.fromkeys(("members", "records"), _roster),
    **dict.fromkeys(("interest", "curve", "inflation"), _interest),
    "improvements": _improvements,
    "mortality": _by_cause,
    "risk_model": _handle(xm.Report),
    **dict.fromkeys(("prevalence", "risks", "moves", "actions"), _headed),
    **dict.fromkeys(("chapters", "published", "doses", "tranches"), _headed),
    "fit": _handle(xm.Fit, Bootstrap),
    "comparison": _handle(Comparison),
    "model": _model,
    "models": _models,
    "simulation": _handle(xm.Simulation, xm.Fit),
    "basis": _handle(xm.Basis, xm.Fit, xm.Simulation, xm.Experience),
    "long_term_basis": _handle(xm.Basis, xm.Fit, xm.Simulation),
    "handle": _handle(Tabular),
    "study": _handle(xm.Report),
    "lives": _numbers,
    "mix": _mix,
    **dict.fromkeys(("sizes", "histories"), _listed),
    "other": _handle(xm.Basis, xm.Fit, xm.Experience),
    **dict.fromkeys(("periods", "bands"), _listed),
    **dict.fromkeys(
        ("age", "year", "deferred", "term", "probabilities", "guarantee", "other_age"), _numbers
    ),
    **dict.fromkeys(("ages", "years", "taper"), _span),
    **dict.fromkeys(("exclude_years", "origins"), _listed),
    "columns": _names,
    "parameters": _options,
    "order": _names,
    "frame": yearly_series,
    **dict.fromkeys(("shares", "parents", "child", "arrows", "changes"), _as_typed),
    **dict.fromkeys(("conditionals", "replacements", "loads"), _as_typed),
    "weights": _numbers,
    "rank": _rank,
    "breaks": _breaks,
    "compared_years": _span,
    **dict.fromkeys(("causes", "period_order"), _names),
    **dict.fromkeys(("standard", "ratios", "overrides"), _headed),
    **dict.fromkeys(("trends", "exclude", "exogenous", "opposite", "pivot"), _names),
    **dict.fromkeys(("alpha", "beta"), _numbers),
    **dict.fromkeys(("sex", "group", "cause"), _text),
    **dict.fromkeys(("q", "mu", "survivors"), _rate_table),
    **dict.fromkeys(("select_q", "deaths"), _by_age),
    **dict.fromkeys(("source", "exposures", "table"), _source),
}


def converter(argument: Argument) -> Callable[[Any, str, Resolver], Any]:
    """How an argument is read."""
    if argument.spread:
        return _options
    if argument.annotation in COLUMN_TYPES:
        return _interests if argument.name == "interest" else _sexes
    if argument.name == "populations":
        return _named_populations if str in get_args(argument.annotation) else _populations
    if argument.name == "handle" and argument.annotation is Handles:
        return _handles
    if argument.name == "columns" and pd.DataFrame in get_args(argument.annotation):
        return _column_mapping
    if argument.name == "standard" and argument.annotation is RateSourceLike:
        return _BY_NAME["basis"]
    if argument.name == "standard" and argument.annotation == RateSourceLike | TableOrPath | None:
        return _table_or_basis
    if argument.name == "weights" and get_origin(argument.annotation) is Literal:
        return _text
    if argument.annotation is Benchmarks:
        return _benchmarks
    if argument.name == "long_term_rate" and argument.annotation != float | None:
        # A standard's rate may vary by age, whereas elsewhere it is one number.
        return _as_typed
    if argument.name == "taper" and argument.annotation is float:
        return _number
    if argument.name in _BY_NAME:
        return _BY_NAME[argument.name]
    types = _plain_types(argument.annotation)
    if bool in types:
        return _flag
    if types & {int, float}:
        return _number
    if str in types:
        return _text
    raise TypeError(f"no form in a cell is known for the argument {argument.name}")


def _plain_types(annotation: Any) -> set[Any]:
    """The types that an annotation allows. A Literal allows the types of its values."""
    if get_origin(annotation) is Literal:
        return {type(value) for value in get_args(annotation)}
    return {annotation}.union(*map(_plain_types, get_args(annotation)))


def takes_numbers(argument: Argument) -> bool:
    """Whether zero could be a value of this argument."""
    return converter(argument) in (_number, _numbers, _interest, _interests, _frequency, _rank)
