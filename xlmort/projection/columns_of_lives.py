"""Values for lives that differ in sex or in their rate of interest.

A value is worked out for one sex and one rate at a time. The lives are therefore split into sets
that share both, and their values are put back in the order in which they were given.
"""

import inspect
from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any, ParamSpec, TypeVar, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from xlmort.arguments import numbers
from xlmort.arrays import Floats
from xlmort.errors import InputError
from xlmort.limits import MOST_CASES, MOST_VALUES, check_request
from xlmort.strata import sex_name

# The arguments of which the function itself takes one value, and those of which it takes many.
_SHARED = ("sex", "other_sex", "interest")
_OF_EACH_LIFE = ("age", "year", "other_age", "deferred", "term", "guarantee")
_SEVERAL = (list, tuple, np.ndarray, pd.Index, pd.Series, pd.api.extensions.ExtensionArray)

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def takes_columns(value: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Let a value function take a sex and a flat rate of interest for each life."""
    signature = inspect.signature(value)

    @wraps(value)
    def of_any_lives(*given: Arguments.args, **named: Arguments.kwargs) -> Result:
        if any(isinstance(argument, _SEVERAL) for argument in (*given, *named.values())):
            arguments = signature.bind(*given, **named).arguments
            if columns := _columns(arguments):
                return cast(Result, _set_by_set(value, arguments, columns))
        return value(*given, **named)

    return of_any_lives


def _columns(arguments: Mapping[str, Any]) -> dict[str, NDArray[Any]]:
    """The sexes and the rates of interest that were given for each life, checked."""
    columns: dict[str, NDArray[Any]] = {}
    for name in _SHARED:
        given = arguments.get(name)
        if name == "interest" and isinstance(given, pd.Series):
            _refuse_a_column_taken_for_a_curve(given, arguments)
        elif isinstance(given, _SEVERAL) and getattr(given, "shape", None) != ():
            column = _rates(given) if name == "interest" else _sexes(given, name)
            # A list of one sex has always meant that sex.
            only_sex = name != "interest" and column.shape == (1,)
            columns[name] = column.reshape(()) if only_sex else column
    return columns


def _refuse_a_column_taken_for_a_curve(rates: pd.Series, arguments: Mapping[str, Any]) -> None:
    """A Series is a curve by term, so one that lines up with the lives could mean either."""
    numbered = rates.index.equals(pd.RangeIndex(len(rates)))
    for name in (*_OF_EACH_LIFE, "sex", "other_sex"):
        lives = arguments.get(name)
        same_rows = isinstance(lives, pd.Series) and lives.index.equals(rates.index)
        as_many = isinstance(lives, _SEVERAL) and np.asarray(lives, object).size == len(rates) > 1
        if same_rows or (numbered and as_many):
            raise InputError(
                f"interest is a Series with a row for each {name}, so it could be a curve by term "
                "or a rate for each life. Give .to_numpy() of it for a rate for each life, or "
                ".to_dict() for a curve."
            )


def _rates(given: Any) -> Floats:
    rates = numbers(given, "interest")
    if rates.ndim == 2 and rates.shape[1] == 2 and (rates[:, 0] >= 1).any():
        raise InputError(
            "interest looks like terms beside their spot rates. Give a curve as a dict by term, "
            "or from read_curve."
        )
    return rates


def _sexes(given: Any, name: str) -> NDArray[np.str_]:
    labels = np.asarray(given, dtype=object)
    sexes = []
    for row, label in enumerate(labels.ravel(), 1):
        try:
            sexes.append(sex_name(label))
        except InputError as error:
            raise InputError(f"entry {row} of {name}: {error}") from None
    return np.array(sexes, dtype=str).reshape(labels.shape)


def _set_by_set(
    value: Callable[..., Any], arguments: Mapping[str, Any], columns: Mapping[str, NDArray[Any]]
) -> float | Floats:
    """The values of all the lives. A Simulation gives them a first axis of paths."""
    lives = {
        name: np.asarray(given) if name == "year" else numbers(given, name)
        for name in _OF_EACH_LIFE
        if isinstance(given := arguments.get(name), (*_SEVERAL, range)) or name == "age"
    }
    shape = _common_shape(lives | dict(columns))
    count = int(np.prod(shape))
    if not count:
        raise InputError("there are no lives to value.")
    check_request(count, MOST_VALUES, "values")
    if check_room := getattr(next(iter(arguments.values())), "check_room", None):
        check_room(count)
    flat = {name: np.broadcast_to(array, shape).ravel() for name, array in lives.items()}
    shared = {name: np.broadcast_to(array, shape).ravel() for name, array in columns.items()}
    sets = pd.DataFrame(shared).groupby(list(shared), sort=False).indices.values()
    check_request(len(sets), MOST_CASES, "different sexes and rates of interest")

    parts = []
    for rows in sets:
        chosen = {name: array[rows] for name, array in flat.items()}
        chosen |= {name: array[rows[0]].item() for name, array in shared.items()}
        parts.append(value(**{**arguments, **chosen}))
    in_order = np.argsort(np.concatenate(list(sets)))
    values: Floats = np.concatenate(parts, axis=-1)[..., in_order]
    values = values.reshape((*values.shape[:-1], *shape))
    return values if values.ndim else float(values)


def _common_shape(arrays: Mapping[str, NDArray[Any]]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        sizes = ", ".join(
            f"{name} has {' by '.join(map(str, array.shape))}"
            for name, array in arrays.items()
            if array.size != 1
        )
        raise InputError(
            f"give one value for all the lives or one for each, but {sizes}."
        ) from None
