"""The order and the names of the period indices, as the series of a VECM."""

from collections.abc import Sequence

import numpy as np

from xlmort.arrays import Ints
from xlmort.strata import Stratum

_CBD_TERMS = (" level", " slope")


def ordered(strata: Sequence[Stratum], members: Sequence[int]) -> list[int]:
    """The members with men first, so that a relation is scaled by their index, as is usual."""
    return sorted(members, key=lambda i: strata[i].sex == "female")


def population_names(strata: Sequence[Stratum]) -> list[str]:
    """A name for each stratum, made of the labels in which the strata differ."""
    differing = [labels for labels in zip(*strata, strict=True) if len(set(labels)) > 1]
    return [" ".join(labels[i] or "all" for labels in differing) for i in range(len(strata))]


def series_names(populations: Sequence[str], terms: int) -> tuple[str, ...]:
    """The names of the series, term by term: all the levels, and then all the slopes."""
    endings = _CBD_TERMS if terms > 1 else ("",)
    return tuple(f"{name}{ending}" for ending in endings for name in populations)


def places(uses: Ints, members: Sequence[int]) -> Ints:
    """Where the series of these members are among the model's indices, in that same order."""
    return np.ravel(uses[list(members)].T)
