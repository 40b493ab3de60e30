"""Checks that causes of death are parts of one whole. Causes are the last axis of each array."""

from collections.abc import Callable, Sequence

import numpy as np

from xlmort.arrays import Flags, Floats
from xlmort.errors import InputError
from xlmort.names import key

ALL_CAUSES, OTHER = "all causes", "other"
_TOTALS = {key(word) for word in (ALL_CAUSES, "all cause", "all", "total", "all deaths")}
# A share of the total by which the causes may miss it, as published figures are rounded.
_ROUNDING = 1e-3

# Finds the first of the marked cells, and returns its index and its place in words.
Locator = Callable[[Flags], tuple[tuple[int, ...], str]]


def is_total(cause: str) -> bool:
    """Whether a label stands for all the causes together."""
    return key(cause) in _TOTALS


def shared_exposure(exposure: Floats, causes: Sequence[str], locate: Locator) -> Floats:
    """The exposure of each cell, which must be the same for every cause that gives one."""
    most, least = (extreme.reduce(exposure, axis=-1) for extreme in (np.fmax, np.fmin))
    if (differs := most - least > 1e-6 * most).any():
        cell, place = locate(differs)
        low, high = (causes[int(at(exposure[cell]))] for at in (np.nanargmin, np.nanargmax))
        raise InputError(
            f"the causes do not add up to one population: at {place}, {low} has an exposure of "
            f"{least[cell]:,.10g} and {high} of {most[cell]:,.10g}. Give each the whole exposure."
        )
    return most


def check_totals(values: Floats, causes: Sequence[str], locate: Locator) -> None:
    """The causes must add up to any total among them, and none may be a total in disguise."""
    totals = [k for k, cause in enumerate(causes) if is_total(cause)]
    parts, names = np.delete(values, totals, axis=-1), [c for c in causes if not is_total(c)]
    summed = np.nansum(parts, axis=-1)
    for k in totals:
        total = values[..., k]
        # Where a cause is missing the others may fall short of the total, but not pass it.
        short = (summed < total * (1 - _ROUNDING)) & ~np.isnan(parts).any(axis=-1)
        if (wrong := short | (summed > total * (1 + _ROUNDING))).any():
            cell, place = locate(wrong)
            advice = f"Put the rest in a cause called {OTHER}." if short[cell] else "Some overlap."
            raise InputError(
                f"the causes do not add up at {place}: {', '.join(names)} come to "
                f"{summed[cell]:,.6g}, but {causes[k]} is {total[cell]:,.6g}. {advice}"
            )
    if totals or len(names) < 3:
        return
    # A blank in one cell must not hide a total.
    whole = parts[~np.isnan(parts).any(axis=-1)]
    for name, part in zip(names, whole.T, strict=True):
        if part.size > 2 and part.any() and np.allclose(2 * part, whole.sum(axis=1), _ROUNDING, 0):
            raise InputError(
                f"the causes do not add up: {name} is the sum of the others, so every death "
                f"would count twice. Leave it out, or call it '{ALL_CAUSES}'."
            )
