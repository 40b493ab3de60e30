"""Probabilities as arrays with an axis for every variable, of length 1 where it plays no part.

A conditional probability given something impossible is undefined. It is held as NaN, which
``times`` lets a zero cancel, so that it is still there only if it has been reached.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from xlmort.arrays import Floats, ratio
from xlmort.names import choose
from xlmort.studies.causal.input_lists import Combination, label, written


@dataclass(frozen=True)
class States:
    """Each variable's levels, in the order of the axes. An array may have others before them."""

    levels: Mapping[str, tuple[str, ...]]

    def variable(self, name: Any, place: str) -> str:
        """The variable that a typed name means."""
        return choose(label(name), self.levels, f"variable ({place})")

    def level(self, variable: str, name: Any, place: str) -> int:
        """The number of a typed level."""
        levels = self.levels[variable]
        return levels.index(choose(label(name), levels, f"level of {variable} ({place})"))

    def index(self, pairs: Combination, place: str) -> tuple[int, ...]:
        """Where a typed combination is, in an array over just its variables."""
        named = {self.variable(variable, place): level for variable, level in pairs}
        return tuple(self.level(v, named[v], place) if v in named else 0 for v in self.levels)

    def shape(self, variables: Iterable[str]) -> tuple[int, ...]:
        """The shape of an array over these variables."""
        kept = set(variables)
        return tuple(len(levels) if name in kept else 1 for name, levels in self.levels.items())

    def axes(self, variables: Iterable[str]) -> tuple[int, ...]:
        """The axes of these variables, counted from the end."""
        kept = set(variables)
        return tuple(i for i, name in enumerate(self.levels, -len(self.levels)) if name in kept)

    def varying(self, array: Floats) -> list[str]:
        """The variables that an array has an axis for."""
        return [name for name, size in zip(self.levels, array.shape, strict=True) if size > 1]

    def total(self, array: Floats, variables: Iterable[str]) -> Floats:
        """The array summed over these variables."""
        return array.sum(axis=self.axes(variables), keepdims=True)

    def margin(self, array: Floats, variables: Iterable[str]) -> Floats:
        """The array summed over all but these variables."""
        return self.total(array, self.levels.keys() - set(variables))

    def given(self, array: Floats, outcome: Iterable[str]) -> Floats:
        """The distribution of ``outcome`` given the array's other variables."""
        return ratio(array, self.total(array, outcome))

    def combinations(self, variables: Iterable[str]) -> list[Combination]:
        """The combinations of these variables' levels, in the order of an array's entries."""
        kept = set(variables)
        pairs = ([(v, level) for level in levels] for v, levels in self.levels.items() if v in kept)
        return list(product(*pairs))

    def described(self, index: Iterable[Any], variables: Iterable[str]) -> str:
        """These variables' levels at an index."""
        kept, pairs = set(variables), zip(self.levels.items(), index, strict=True)
        return written((name, levels[i]) for (name, levels), i in pairs if name in kept)


def times(first: Floats, *others: Floats) -> Floats:
    """The product of arrays, which is zero wherever any of them is, even if another is NaN."""
    for other in others:
        first = np.where((first == 0) | (other == 0), 0, first * other)
    return first
