"""Several populations as one: summed, or side by side."""

import itertools
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from xlmort.arrays import Floats, Ints, inclusive
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, note
from xlmort.names import runs
from xlmort.strata import labels


def pool(populations: Iterable[Experience]) -> Experience:
    """Sum populations over the ages, years and sexes that they share.

    A cell that is missing in one population is missing in the pool, so that the pool's make-up
    is the same in every cell.

    populations: In a sheet, a range of the handles of data. In Python, a list of data sets.
    """
    parts = _checked(populations, "pool")
    if len(parts) == 1:
        return parts[0]
    strata = tuple(s for s in parts[0].strata if all(s in part.strata for part in parts))
    if not strata:
        described = "; ".join(
            f"{part.name} has {' and '.join(map(str, part.strata))}" for part in parts
        )
        raise InputError(f"the populations share no sex or group to pool: {described}.")
    years, ages, widths, cut = _shared(parts)
    rows = [[part.strata.index(stratum) for stratum in strata] for part in parts]
    warnings = _inherited(parts)
    if any(len(part.strata) > len(strata) for part in parts):
        warnings += (
            doubtful(f"The pool holds only what all share: {'; '.join(map(str, strata))}."),
        )
    for a, b in itertools.combinations(range(len(parts)), 2):
        if np.array_equal(cut[a][1], cut[b][1]) and np.array_equal(cut[a][0], cut[b][0]):
            warnings += (doubtful(f"The pool holds the data of {parts[a].name} twice."),)
    members = tuple(member for part in parts for member in part.members or [part.name])
    name = f"pool of {len(parts)} populations"
    if any("simulated" in part.name for part in parts):
        name += " (includes simulated data)"
    deaths = np.sum([d[row] for (d, _), row in zip(cut, rows, strict=True)], axis=0)
    exposure = np.sum([e[row] for (_, e), row in zip(cut, rows, strict=True)], axis=0)
    return Experience(strata, years, ages, widths, deaths, exposure, name, warnings, members)


def stack(populations: Mapping[str, Experience]) -> Experience:
    """Set populations side by side as named groups, over the ages and years that they share.

    populations: In a sheet, a range of names with the handles of data beside them. In Python, a
        dict of data sets by name.
    """
    if not isinstance(populations, Mapping):
        raise InputError('stack needs a name for each population: stack({"FRA": a, "GBR": b}).')
    parts = _checked(populations.values(), "stack")
    for part in parts:
        if labels(part.strata, "group"):
            raise InputError(f"{part.name} is already split into groups; select one to stack.")
        if bool(part.sexes) != bool(parts[0].sexes):
            raise InputError(f"only one of {parts[0].name} and {part.name} is split by sex.")
    years, ages, widths, cut = _shared(parts)
    strata = tuple(
        stratum._replace(group=str(name))
        for name, part in populations.items()
        for stratum in part.strata
    )
    deaths, exposure = (np.concatenate(arrays) for arrays in zip(*cut, strict=True))
    name = ", ".join(part.name for part in parts)
    warnings = _inherited(parts)
    if any(part.deaths.shape[1:] != deaths.shape[1:] for part in parts):
        described = "; ".join(
            f"{group} has ages {part.age_range} in {runs(part.years)}"
            for group, part in populations.items()
        )
        warnings += (
            note(f"The populations do not line up, so only what they share is kept: {described}."),
        )
    return Experience(strata, years, ages, widths, deaths, exposure, name, warnings)


def _checked(populations: Iterable[Experience], verb: str) -> list[Experience]:
    parts = list(populations) if isinstance(populations, Iterable) else []
    if not parts or not all(isinstance(part, Experience) for part in parts):
        raise InputError(f"{verb} needs one or more populations, each as read returns it.")
    return parts


def _inherited(parts: Sequence[Experience]) -> tuple[Finding, ...]:
    return tuple(dict.fromkeys(warning for part in parts for warning in part.warnings))


def _shared(parts: Sequence[Experience]) -> tuple[Ints, Ints, Floats, list[tuple[Floats, Floats]]]:
    """The years and age bands common to all, and each population's deaths and exposure in them."""
    starts_last = max(parts, key=lambda part: part.years[0])
    ends_first = min(parts, key=lambda part: part.years[-1])
    years = inclusive(starts_last.years[0], ends_first.years[-1])
    if not years.size:
        raise InputError(
            f"the populations share no years: {ends_first.name} covers {runs(ends_first.years)} "
            f"and {starts_last.name} covers {runs(starts_last.years)}."
        )
    bands = [set(zip(part.ages.tolist(), part.widths.tolist(), strict=True)) for part in parts]
    common = sorted(set.intersection(*bands))
    ages = np.array([age for age, _ in common], dtype=np.int64)
    widths = np.array([width for _, width in common])
    if not common or (ages[:-1] + widths[:-1] != ages[1:]).any():
        described = "; ".join(
            f"{part.name} has {part.age_range} in {part.ages.size}" for part in parts
        )
        raise InputError(f"the populations do not share their age bands: {described}.")
    selected = [part.select((ages[0], ages[-1]), (years[0], years[-1])) for part in parts]
    return years, ages, widths, [(part.deaths, part.exposure) for part in selected]
