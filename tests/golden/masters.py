"""Reducing a result to a master that is small enough to keep, and comparing one with its master.

A master holds a table's columns, its number of rows and, for a summary, the order of its items.
Of each column of numbers it holds a few values and the mean size of them all, which any other
value would move. Wording is not pinned.
"""

import hashlib
import json
from functools import cache
from numbers import Real
from pathlib import Path

import numpy as np
import pandas as pd

STORED = Path(__file__).with_name("masters.json")
# Other processors round differently, and an optimiser then stops a little elsewhere.
TOLERANCE = 1e-5
_ROUNDING = 1e-9
_VALUES_OF_AN_ARRAY, _VALUES_OF_A_COLUMN, _WIDEST = 8, 2, 16
REFUSED = "refused"


@cache
def pinned():
    return json.loads(STORED.read_text(encoding="utf-8"))


def _is_number(value):
    return isinstance(value, Real) and bool(np.isfinite(value))


def _sample(values, count):
    """The mean size of the numbers among some values, and then a few of them, evenly spaced."""
    if getattr(values, "dtype", np.dtype(object)).kind in "iuf":
        numbers = np.asarray(values, dtype=float).ravel()
        numbers = numbers[np.isfinite(numbers)]
    else:
        numbers = np.array([value for value in values if _is_number(value)], dtype=float)
    if numbers.size > 1:
        places = np.unique(((np.arange(count) + 0.6) * numbers.size / count).astype(int))
        numbers = np.append(np.abs(numbers).mean(), numbers[places])
    return [float(f"{number:.8g}") for number in numbers]


def master_of(result):
    """What is kept of a result, or None for one that is only wording."""
    if isinstance(result, Exception):
        return REFUSED
    if isinstance(result, tuple):
        return None
    if isinstance(result, np.ndarray):
        return {"shape": list(result.shape), "numbers": {"": _sample(result, _VALUES_OF_AN_ARRAY)}}
    master = {"columns": "|".join(map(str, result.columns))}
    if list(result.columns) == ["item", "value"]:
        rows = result[result["item"] != "warning"]
        master["items"] = "|".join(map(str, rows["item"]))
        numbers = {str(item): _sample([value], 1) for item, value in rows.to_numpy()}
    elif result.shape[1] > _WIDEST and str(result.columns[-1]).isdigit():
        master["shape"] = [len(result)]
        numbers = {"": _sample(result.select_dtypes("number").to_numpy(), _VALUES_OF_AN_ARRAY)}
    else:
        master["shape"] = [len(result)]
        numbers = {str(name): _sample(cells, _VALUES_OF_A_COLUMN) for name, cells in result.items()}
    return master | {"numbers": {name: values for name, values in numbers.items() if values}}


def masters_of(results):
    masters = {name: master_of(result) for name, result in results.items()}
    return {name: master for name, master in masters.items() if master is not None}


def differences(old, new):
    """How one result's master has changed. Columns and items may be added, but only at the end."""
    if REFUSED in (old, new):
        if old != new:
            yield "it is now refused" if new == REFUSED else "it is no longer refused"
        return
    for order in ("columns", "items"):
        if order in old and not f"{new.get(order)}|".startswith(f"{old[order]}|"):
            yield f"its {order} {old[order]} became {new.get(order)}"
    if old.get("shape") != new.get("shape"):
        yield f"its size {old.get('shape')} became {new.get('shape')}"
    for name, was in old["numbers"].items():
        now = new["numbers"].get(name, [])
        margin = TOLERANCE * abs(was[0]) + _ROUNDING
        if len(now) != len(was) or not np.allclose(now, was, TOLERANCE, margin):
            yield f"{name or 'its values'} {was} became {now}"


def case_differences(old, new):
    """Each way in which a case's masters have changed."""
    for name, master in old.items():
        changes = differences(master, new[name]) if name in new else ["it is gone"]
        yield from (f"{name}: {change}" for change in changes)


def exact_hash(result):
    """A hash of every digit and word, for comparing two commits on one computer."""
    if isinstance(result, pd.DataFrame):
        result = (list(result.columns), result.to_numpy(dtype=object).tolist())
    content = result.tobytes() if isinstance(result, np.ndarray) else repr(result).encode()
    return hashlib.sha256(content).hexdigest()[:16]
