"""Simulated books of a chosen size and social mix (Villegas, 2015, chapter 4)."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from xlmort.arguments import numbers, whole_number
from xlmort.arrays import Floats
from xlmort.data.checks import name_cells
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.findings import note
from xlmort.names import choose, counted
from xlmort.parallel import Chunk
from xlmort.strata import Stratum, labels
from xlmort.types import Ages, Array, Number, Numbers, Sex, Years

# A mix's name; or the groups' shares as text, as numbers or by the groups' names.
Mix: TypeAlias = str | Array | Mapping[str, Number]

# Per cent in each fifth of areas, from the least deprived to the most.
MIXES = {
    "typical lives": (23, 22, 21, 20, 14),
    "typical amounts": (30, 25, 20, 15, 10),
    "extreme wealthy": (45, 30, 20, 5, 0),
    "extreme deprived": (10, 15, 15, 25, 35),
}
MOST_LIVES = 1e9
_STREAM = 2**31 + 7


def synthetic_book(
    data: Experience,
    lives: Numbers,
    mix: Mix | None = None,
    ages: Ages | None = None,
    years: Years | None = None,
    sex: Sex | None = None,
    seed: int = 1,
) -> Experience:
    """A simulated book: Poisson deaths at the observed rates of a population, or of its groups.

    data: The population to draw from. The book has its profile by age.
    lives: The book's exposure in a year, for each sex: one number, or one for each year.
    mix: For data by group: each group's share, in the order of the groups' numbers, or a row of
        shares for each year. For five groups from the least deprived to the most, it may be
        "typical lives", "typical amounts", "extreme wealthy" or "extreme deprived".
    ages: The book's ages, such as "60-89". By default all.
    years: Its years, likewise.
    sex: One sex only. By default each that the data have.
    seed: The same seed gives the same deaths.
    """
    if not isinstance(data, Experience):
        raise InputError(f"data must come from read, not be a {type(data).__name__}.")
    data = data.select(ages, years, sex)
    if labels(data.strata, "cause"):
        raise InputError(f"{data.name} is split by cause. A book needs deaths from all causes.")
    sizes = numbers(lives, "lives").ravel()
    if sizes.size not in (1, data.years.size) or not ((sizes > 0) & (sizes <= MOST_LIVES)).all():
        raise InputError(
            f"lives must be above 0 and up to {MOST_LIVES:,.0f}: one number, or one for each of "
            f"the {counted(data.years.size, 'year')}."
        )
    groups = sorted(labels(data.strata, "group"), key=_number_in)
    shares, sexes = _shares(mix, groups, data), data.sexes or (None,)
    chunk, drawn = Chunk(0, 0, 1, whole_number(seed, "seed", 0)), []
    for book_sex in sexes:
        wanted = [Stratum(book_sex, group) for group in groups] or [Stratum(book_sex)]
        if absent := [stratum for stratum in wanted if stratum not in data.strata]:
            raise InputError(f"{data.name} has no data for {absent[0]}. Select one sex.")
        at = [data.strata.index(stratum) for stratum in wanted]
        exposure, rates = _pooled(data, at, shares)
        exposure = exposure * sizes[:, None]
        deaths = chunk.generator(_STREAM + (book_sex == "male")).poisson(exposure * rates)
        # No more can die than the initial exposure holds, which is the central plus half of them.
        drawn.append((np.minimum(deaths, 2 * exposure), exposure))
    listed = zip(groups, shares.mean(axis=1), strict=False)
    mixed = ", ".join(f"{share:.0%} of group {group}" for group, share in listed)
    origin = note(f"The book is simulated from {data.name}{f', with {mixed}' if groups else ''}.")
    return replace(
        data,
        strata=tuple(Stratum(book_sex) for book_sex in sexes),
        deaths=np.array([deaths for deaths, _ in drawn]),
        exposure=np.array([exposure for _, exposure in drawn]),
        name=f"a book of {sizes.mean():,.0f} lives (simulated)",
        warnings=(origin, *data.warnings),
        members=(),
        reading=(),
    )


def _number_in(label: str) -> int:
    return int(digits[0]) if (digits := re.search(r"\d+", label)) else 0


def _pooled(data: Experience, at: list[int], shares: Floats) -> tuple[Floats, Floats]:
    """The share of each year's exposure at each age, and the mix of the groups' rates."""
    if (unknown := data.missing & np.isin(np.arange(len(data.strata)), at)[:, None, None]).any():
        raise InputError(
            f"{data.name} lacks {name_cells(data, unknown)}. Choose ages and years that it has."
        )
    deaths, exposure = data.deaths[at], data.exposure[at]
    whole = exposure.sum(axis=0)
    if (empty := data.years[~whole.any(axis=1)]).size:
        raise InputError(f"{data.name} has no exposure in {empty[0]}. Choose years that it has.")
    # A group with nobody of an age takes the rate of all the groups.
    overall = np.divide(deaths.sum(axis=0), whole, out=np.zeros_like(whole), where=whole > 0)
    rates = np.divide(deaths, exposure, out=np.tile(overall, (len(at), 1, 1)), where=exposure > 0)
    return whole / whole.sum(axis=1, keepdims=True), (shares[..., None] * rates).sum(axis=0)


def _shares(mix: Mix | None, groups: list[str], data: Experience) -> Floats:
    """Each group's share as an array of groups by years, with one column if all years agree."""
    if not groups:
        if mix is not None:
            raise InputError(f"{data.name} is not split by group; leave mix out.")
        return np.ones((1, 1))
    listed = ", ".join(groups)
    if mix is None:
        raise InputError(f"give the mix: the book's share of each of the groups {listed}.")
    if isinstance(mix, Mapping):
        named = {choose(group, groups, "group"): share for group, share in mix.items()}
        mix = [named.get(group, 0) for group in groups]
    elif isinstance(mix, str) and re.fullmatch(r"\s*\d*\.?\d+(\s*,\s*\d*\.?\d+)*\s*", mix):
        mix = [float(share) for share in mix.split(",")]
    elif isinstance(mix, str):
        mix = MIXES[choose(mix, MIXES, "mix")]
    shares = numbers(mix, "mix")
    if shares.shape != (data.years.size, len(groups)):
        if shares.size != len(groups):
            raise InputError(
                f"mix has {counted(shares.size, 'share')}, and {data.name} has "
                f"{counted(len(groups), 'group')}: {listed}. Give one share for each."
            )
        shares = shares.reshape(1, -1)
    totals = shares.sum(axis=1)
    if (shares < 0).any() or not (np.allclose(totals, 1, 1e-3) or np.allclose(totals, 100, 1e-3)):
        raise InputError("the shares in mix must be 0 or more, and add up to 1 or to 100.")
    return (shares / totals[:, None]).T
