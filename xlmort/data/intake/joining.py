"""Two measures on the strata, years and age bands that they share."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from xlmort.arrays import Floats
from xlmort.data.intake.contents import IN_WORDS
from xlmort.data.intake.cubes import Cube
from xlmort.data.intake.facts import COUNTS
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, note
from xlmort.names import runs
from xlmort.strata import Stratum, labels

# Nobody is left out where a count of single ages ends as high as this.
_AS_GOOD_AS_OPEN = 110


def joined(one: Cube, other: Cube) -> tuple[Cube, Cube, list[Finding]]:
    """Both cubes on the cells that they share, and warnings of what is left out."""
    if len({cube.facts.subject for cube in (one, other)} - {""}) > 1:
        raise InputError(
            f"{one.name} is for {one.facts.subject}, but {other.name} is for {other.facts.subject}."
        )
    warnings: list[Finding] = []
    for join in (_strata, _years, _ages):
        one, other = join(one, other, warnings)
    return one, other, warnings


def _what(cube: Cube, article: str = "the") -> str:
    return f"{article} {IN_WORDS.get(cube.facts.measure, cube.facts.measure)} in {cube.name}"


def _strata(one: Cube, other: Cube, warnings: list[Finding]) -> tuple[Cube, Cube]:
    """Both cubes on the strata that they share.

    A label that only one side has, and only once, holds for both. All causes share their exposure.
    """
    if one.strata == other.strata:
        return one, other
    sides = [list(one.strata), list(other.strata)]
    for what in Stratum._fields:
        present = [labels(side, what) for side in sides]
        for i in (i for i in (0, 1) if not present[i] and len(present[1 - i]) == 1):
            label: dict[str, Any] = {what: present[1 - i][0]}
            sides[i] = [stratum._replace(**label) for stratum in sides[i]]
    for side, cube in zip(sides, (one, other), strict=True):
        if len(several := labels(side, "group")) > 1 and not all(labels(s, "group") for s in sides):
            raise InputError(
                f"only {_what(cube)} are by group: {', '.join(several[:6])}. Choose with the "
                "option group."
            )
    shared = not labels(sides[1], "cause")
    places = {stratum: j for j, stratum in enumerate(sides[1])}
    pairs = {i: places.get(s._replace(cause=None) if shared else s) for i, s in enumerate(sides[0])}
    if lost := [str(sides[0][i]) for i, j in pairs.items() if j is None]:
        if len(lost) == len(pairs):
            listed = ("; ".join(map(str, side[:4])) for side in sides)
            raise InputError(
                f"{_what(one)} are for {next(listed)}, but {_what(other)} are for {next(listed)}."
            )
        text = f"Of {_what(one)}, these have no match and are left out: {'; '.join(lost[:10])}."
        warnings.append(doubtful(text))
    if extra := [sex for sex in labels(sides[1], "sex") if sex not in labels(sides[0], "sex")]:
        text = f"Of {_what(other)}, the {extra[0]} ones have no match and are left out."
        warnings.append(doubtful(text))
    kept = [i for i, j in pairs.items() if j is not None]
    strata = tuple(sides[0][i] for i in kept)
    return replace(one.part(kept), strata=strata), replace(
        other.part([pairs[i] for i in kept]), strata=strata
    )


def _years(one: Cube, other: Cube, warnings: list[Finding]) -> tuple[Cube, Cube]:
    matched, other_matched = np.isin(one.years, other.years), np.isin(other.years, one.years)
    if not matched.any():
        raise InputError(
            f"{_what(one)} are for {runs(one.years)}, but {_what(other)} serve {runs(other.years)}."
        )
    if not matched.all():
        text = f"Of {_what(one)}, {runs(one.years[~matched])} have no match and are left out."
        # Losing the latest year matters more than losing early ones.
        warnings.append(note(text) if matched[-1] else doubtful(text))
    if other.years[-1] > one.years[-1] and other.facts.measure != "population":
        text = f"{_what(one, 'The')} end in {one.years[-1]}, before {_what(other)}."
        warnings.append(doubtful(text))
    return (one if matched.all() else one.part(years=matched)), (
        other if other_matched.all() else other.part(years=other_matched)
    )


def _edges(cube: Cube, open_ended: bool) -> Floats:
    end = cube.ages[-1] + cube.widths[-1]
    return np.append(cube.ages, math.inf if open_ended and end > _AS_GOOD_AS_OPEN else end)


def _ages(one: Cube, other: Cube, warnings: list[Finding]) -> tuple[Cube, Cube]:
    if np.array_equal(one.ages, other.ages) and np.array_equal(one.widths, other.widths):
        return one, other
    open_ended = math.isinf(one.widths[-1] + other.widths[-1])
    edges = _edges(one, open_ended), _edges(other, open_ended)
    common = np.intersect1d(*edges)
    cubes = []
    for cube, cube_edges in zip((one, other), edges, strict=True):
        places = cube_edges.searchsorted(common)
        if common.size < 2 or (cube.facts.measure not in COUNTS and (np.diff(places) > 1).any()):
            raise InputError(f"{_what(one)} and {_what(other)} do not share their age bands.")
        values = np.add.reduceat(cube.values[..., : places[-1]], places[:-1], axis=-1)
        cubes.append(
            replace(
                cube,
                ages=common[:-1].astype(np.int64),
                widths=np.diff(common),
                values=values,
                closing=values,
            )
        )
    if common.size < edges[0].size:
        text = (
            f"{_what(one, 'The')} and {_what(other)} differ in their ages. Both are taken in "
            f"the {common.size - 1} bands that they share, from {common[0]:g}."
        )
        warnings.append(note(text))
    return cubes[0], cubes[1]
