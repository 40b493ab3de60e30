"""The levels and bands of each rating factor, as the records and the user's options give them."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from xlmort.arguments import number
from xlmort.arrays import Flags, Floats
from xlmort.data.extracts.records import Records
from xlmort.errors import InputError
from xlmort.names import choose, key, words
from xlmort.projection.rating import BLANK, MoneyLevel, RatingFactor, level_names

Shape = Literal["ordered", "yes/no", "unordered"]

DEFAULT_SHARES = (0.05, 0.20, 0.45, 0.70)
# A column of numbers with more values than this is cut into bands.
_MOST_NUMBERED_LEVELS = 12
_MOST_LEVELS = 50
# Each group is a whole table for each sex, of about 160 kB.
_MOST_GROUPS = 600
_MONEY_WORDS = {"pension", "salary", "pay", "amount", "income", "earnings", "benefit", "annuity"}
_SIZES = (*("very low", "low", "small", "medium", "mid", "middle", "large", "high", "very high"),)
_NUMBERED = re.compile(r"(\D*?)(-?\d+(?:\.\d+)?)")


@dataclass(frozen=True)
class Factor:
    """A rating factor, with the shape that decides which priors its effects have."""

    rated: RatingFactor
    shape: Shape


@dataclass(frozen=True)
class _Cuts:
    """Where a number is cut: at shares of the total pension, or else at stated values."""

    points: tuple[float, ...]
    are_shares: bool


def listed(names: object, what: str) -> list[str]:
    """Names from a list, or from text with commas between them."""
    if names is None or (isinstance(names, str) and key(names) in ("", "none")):
        return []
    if not isinstance(names, Iterable):
        raise InputError(f"{what} must be names, as a list or with commas between them.")
    parts = re.split("[,;]", names) if isinstance(names, str) else map(str, names)
    return [part.strip() for part in parts if part.strip()]


def named_parts(option: object, what: str) -> dict[str, Any] | None:
    """The parts of a dict, or of text such as "a=1; b=2". Anything else gives None."""
    if isinstance(option, Mapping):
        return {str(name): part for name, part in option.items()}
    if not isinstance(option, str) or "=" not in option:
        return None
    pairs = [part.split("=") for part in re.split(r";|,(?=[^,;]*=)", option) if part.strip()]
    if any(len(pair) != 2 for pair in pairs) or len({key(p[0]) for p in pairs}) < len(pairs):
        raise InputError(f"write {what} as name=value with each name once, not {option!r}.")
    return {name.strip(): part.strip() for name, part in pairs}


def as_number(given: object, what: str, low: float = -math.inf, high: float = math.inf) -> float:
    """A number, which may be given as text such as "0.5" or "96%"."""
    if isinstance(given, str):
        text = given.strip()
        try:
            given = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
        except ValueError:
            raise InputError(f"{what} must be a number, not {given!r}.") from None
    return number(given, what, low, high)


def rating_factors(
    records: Records,
    observed: Flags,
    names: list[str],
    spouse_names: list[str],
    bands: object,
    ordered: object,
    unordered: object,
) -> list[Factor]:
    """The named factors. Bands are cut among the ``observed`` lives, who are those in the study."""
    names = [_column_name(records, name) for name in names]
    if len(set(names)) < len(names):
        raise InputError("factors names a column twice.")

    def among_factors(name: str, what: str) -> str:
        if (column := _column_name(records, name)) not in names:
            raise InputError(f"{what} has {name}, which is not among the factors.")
        return column

    for_spouses = {among_factors(name, "spouse_factors") for name in spouse_names}
    orders: dict[str, list[str] | None] = {}
    for entry in listed(ordered, "ordered"):
        name, _, order = entry.partition(":")
        orders[among_factors(name, "ordered")] = [p.strip() for p in order.split("<") if p.strip()]
    for name in listed(unordered, "unordered"):
        if orders.setdefault(among_factors(name, "unordered"), None) is not None:
            raise InputError(f"{name} is given as both ordered and unordered.")

    relevant = observed | records.in_force_flags()
    # Numbers that are said to have no order are codes, such as an employer's, and not sizes.
    codes = {name for name, order in orders.items() if order is None and not _is_money(name)}
    banded = [name for name in names if _needs_bands(name, records.factor(name)[relevant])]
    banded = [name for name in banded if name not in codes]
    cuts = dict.fromkeys(banded, _Cuts(DEFAULT_SHARES, True))
    if (by_name := named_parts(bands, "bands")) is not None:
        cuts |= {among_factors(n, "bands"): _cuts(c, named=True) for n, c in by_name.items()}
    elif bands is not None:
        common = _cuts(bands, named=False)
        if not banded or (len(banded) > 1 and not common.are_shares):
            raise InputError('say which factor the bands are for, as in "pension=3000, 10000".')
        cuts = dict.fromkeys(banded, common)

    factors = []
    for name in names:
        if name in cuts:
            factor = Factor(_banded(records, name, cuts[name], observed, relevant), "ordered")
            if orders.get(name):
                raise InputError(f"{name} is cut into bands, so its order cannot be given.")
        else:
            factor = _labelled(name, records.factor(name)[relevant], orders.get(name))
        shape = "unordered" if name in orders and orders[name] is None else factor.shape
        factors.append(Factor(replace(factor.rated, for_spouses=name in for_spouses), shape))
    if (groups := math.prod(len(factor.rated.levels) for factor in factors)) > _MOST_GROUPS:
        raise InputError(
            f"the factors have {groups:,} combinations of levels, and a basis may have "
            f"{_MOST_GROUPS}. Use fewer factors or bands, or merge some levels in the records."
        )
    return factors


def _column_name(records: Records, name: str) -> str:
    """The records' own spelling of a factor's name."""
    if key(name) in ("status", "laststatus"):
        raise InputError(
            "status cannot be a rating factor, since it changes as members retire and die. The "
            "table by_status shows its experience, and statuses chooses who is studied."
        )
    tranches = [f"pension_{tranche}" for tranche in records.tranches]
    known = ["pension", *tranches, *records.factors, *(["group"] if records.groups else [])]
    return choose(name.strip(), known, "rating factor")


def _is_money(name: str) -> bool:
    return name.startswith("pension_") or words(name)[-1] in _MONEY_WORDS


def _needs_bands(name: str, values: NDArray[Any]) -> bool:
    if values.dtype.kind != "f":
        return False
    if name == "pension":
        return True
    distinct = np.unique(values[~np.isnan(values)])
    return distinct.size > _MOST_NUMBERED_LEVELS or (
        _is_money(name) and distinct.max(initial=0) > 99
    )


def _cuts(given: object, named: bool) -> _Cuts:
    """Percentages are shares. So are fractions, unless they are given under a factor's name."""
    parts: list[object] = [given]
    if isinstance(given, str):
        parts = [*listed(given, "bands")]
    elif isinstance(given, Iterable):
        parts = list(np.ravel(np.array(list(given), dtype=object)))
    points = tuple(as_number(part, "each of the bands") for part in parts)
    fractions = all(0 < point < 1 for point in points)
    percentages = [str(part).endswith("%") for part in parts]
    if any(percentages) and not (all(percentages) and fractions):
        raise InputError("bands that are shares must all be between 0% and 100%.")
    if not points or any(low >= high for low, high in pairwise(points)):
        raise InputError('bands must be cuts in rising order, such as "5%, 20%, 45%, 70%".')
    return _Cuts(points, any(percentages) or (fractions and not named))


def _banded(
    records: Records, name: str, cuts: _Cuts, observed: Flags, relevant: Flags
) -> RatingFactor:
    values = records.factor(name)
    if values.dtype.kind != "f":
        raise InputError(f"{name} does not hold numbers, so it cannot be cut into bands.")
    known = observed & ~np.isnan(values)
    if not known.any():
        raise InputError(f"{name} is blank for every life in the study.")
    edges: Iterable[float] = cuts.points
    if cuts.are_shares:
        pensions = np.nan_to_num(records.columns["pension"][known])
        edges = _at_shares(values[known], pensions, cuts.points)
    low, high = values[known].min(), values[known].max()
    kept = tuple(edge for edge in edges if low < edge <= high)
    if not kept or (not cuts.are_shares and kept != cuts.points):
        raise InputError(f"{name} cannot be cut into those bands, as some would hold nobody.")
    shown = [f"{edge:,.10g}" for edge in kept]
    levels = [f"under {shown[0]}", *(f"{a} to {b}" for a, b in pairwise(shown))]
    levels.append(f"{shown[-1]} and over")
    if np.isnan(values[relevant]).any():
        levels.append(BLANK)
    money = MoneyLevel.of(records, values, records.time) if _is_money(name) else None
    return RatingFactor(name, tuple(levels), kept, money)


def _at_shares(values: Floats, pensions: Floats, shares: tuple[float, ...]) -> list[float]:
    """The values below which the lives hold those shares of the total pension.

    They are rounded, so that none is one member's own figure, and so that they can be quoted.
    """
    order = np.argsort(values)
    held = np.cumsum(pensions[order] if pensions.any() else np.ones(order.size))
    points = values[order[np.searchsorted(held, np.array(shares) * held[-1])]]
    spread = float(np.subtract(*np.quantile(values, [0.9, 0.1]))) or 1.0
    decimals = 1 - math.floor(math.log10(spread / 4))
    return sorted({round(float(point), decimals) for point in points})


def _labelled(name: str, values: NDArray[Any], order: list[str] | None) -> Factor:
    """A factor whose levels are the column's values. ``order`` is a list if it is ordered."""
    spellings = {level.casefold(): level for level in sorted(level_names(values)[1], reverse=True)}
    blank = (BLANK,) if spellings.pop(BLANK, None) else ()
    levels = sorted(spellings.values())
    if len(levels) + len(blank) < 2:
        raise InputError(f"{name} is the same for every life, so it cannot be a rating factor.")
    if len(levels) > _MOST_LEVELS:
        raise InputError(
            f"{name} has {len(levels):,} different values, and a factor may have {_MOST_LEVELS} "
            "levels. Put them into a few groups, or correct any text in a column of numbers."
        )
    shape: Shape = "unordered"
    if order:
        stated = [level.casefold() for level in order]
        if len(set(stated)) < len(stated) or not set(stated) >= set(spellings):
            raise InputError(f"the order of {name} must list each of {', '.join(levels)} once.")
        levels, shape = order, "ordered"
    elif set(levels) <= {"N", "Y"} or set(levels) <= {"0", "1"}:
        shape = "yes/no"
    elif (natural := _in_natural_order(levels)) is not None:
        levels, shape = natural, "ordered"
    elif order is not None:
        raise InputError(f'give the order of {name}, as in "{name}: {" < ".join(levels)}".')
    return Factor(RatingFactor(name, (*levels, *blank)), shape)


def _in_natural_order(levels: list[str]) -> list[str] | None:
    """The levels in order, if they are letters such as A to E, numbers, or words of size."""
    if all(level.casefold() in _SIZES for level in levels):
        return sorted(levels, key=lambda level: _SIZES.index(level.casefold()))
    numbered = [match for level in levels if (match := _NUMBERED.fullmatch(level))]
    if len(numbered) == len(levels) and len({match[1].casefold() for match in numbered}) == 1:
        return [match[0] for match in sorted(numbered, key=lambda match: float(match[2]))]
    stems = {level[:-1].casefold() for level in levels}
    if len(stems) == 1 and not stems.pop()[-1:].isalnum():
        letters = sorted(ord(level[-1].casefold()[0]) - ord("a") for level in levels)
        # Initials such as M, S and W have no order. A run from A, with few gaps, has.
        if letters[0] >= 0 and letters[-1] <= len(levels) + 1:
            return sorted(levels, key=str.casefold)
    return None
