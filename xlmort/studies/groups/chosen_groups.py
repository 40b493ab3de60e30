"""The groups that a study shows, and the two that its gaps lie between."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from xlmort.arrays import Floats
from xlmort.errors import InputError
from xlmort.names import choose
from xlmort.quantiles import headed
from xlmort.strata import Stratum, labels, only

BAND = 0.025, 0.975


@dataclass(frozen=True)
class Groups:
    """The groups of one sex and cause, in the order shown, and their places among the strata."""

    strata: tuple[Stratum, ...]
    places: list[int]

    @classmethod
    def of(cls, strata: Sequence[Stratum], sex: Any, cause: Any, order: Any = None) -> "Groups":
        """Choose the groups of one sex and cause, in the data's order unless another is given."""
        names = labels(strata, "group")
        if len(names) < 2:
            raise InputError(
                "this study needs two or more groups. Give the data a column headed group, or set "
                "populations side by side with stack. For the two sexes, use sex_gap."
            )
        whose = [Stratum(stratum.sex, None, stratum.cause) for stratum in strata]
        wanted = whose[only(whose, sex, None, cause)]
        place_of_group = {
            str(strata[i].group): i
            for i, sex_and_cause in enumerate(whose)
            if sex_and_cause == wanted
        }
        if len(place_of_group) < 2:
            raise InputError(
                f"({wanted}) has one group only, {next(iter(place_of_group))}; two are needed."
            )
        places = [place_of_group[name] for name in _ordered(list(place_of_group), order)]
        return cls(tuple(strata[i] for i in places), places)

    @property
    def names(self) -> list[str]:
        """The groups' names."""
        return labels(self.strata, "group")

    @property
    def whose(self) -> Stratum:
        """The sex and cause that the groups share."""
        return self.strata[0]._replace(group=None)

    def extremes(self, low: Any, high: Any, mortality: Floats) -> tuple[int, int]:
        """The positions of the two groups named, or else of those with least and most
        ``mortality``.
        """
        if (low is None) != (high is None):
            raise InputError("name both groups, low and high, or neither.")
        if low is None:
            ranked = np.argsort(mortality, kind="stable")
            return int(ranked[0]), int(ranked[-1])
        one, other = (self.names.index(_named(name, self.names)) for name in (low, high))
        if one == other:
            raise InputError(f"low and high are both {low}; name two different groups.")
        return one, other

    def wide(self, values: Floats, **leading: Any) -> pd.DataFrame:
        """A table of the leading columns and then a column for each group, from its row of
        ``values``.
        """
        return pd.concat(
            [pd.DataFrame(leading), pd.DataFrame(values.T, columns=self.names)], axis=1
        )


def _named(name: Any, names: list[str]) -> str:
    return str(name) if str(name) in names else choose(name, names, "group")


def _ordered(names: list[str], order: Any) -> list[str]:
    if order is None:
        return names
    listed = order if isinstance(order, list | tuple) else str(order).split(",")
    chosen = [_named(str(name).strip(), names) for name in listed]
    if sorted(chosen) != sorted(names):
        raise InputError(
            f"order must list each of the groups once ({', '.join(names)}), not "
            f"{', '.join(chosen)}. To leave some out, select the others before fitting."
        )
    return chosen


def with_band(name: str, central: Floats, paths: Floats) -> dict[str, Floats]:
    """Columns for a value and its 95% interval. The paths cover only the last of the rows."""
    ends = np.full((2, central.size), np.nan)
    ends[:, central.size - paths.shape[1] :] = np.quantile(paths, BAND, axis=0)
    return {name: central} | headed(BAND, ends, f"{name} ")
