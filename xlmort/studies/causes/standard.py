"""Age-standardised rates."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from xlmort.arrays import Floats, Ints
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.studies.causes.populations import Population
from xlmort.studies.input_tables import Rows

# Eurostat (2013), in hundreds: ages 0, 1-4, 5-9, ..., 95 and over.
_EUROPEAN = (10, 40, 55, 55, 55, 60, 60, 65, 70, 70, 70, 70, 65, 60, 55, 50, 40, 25, 15, 8, 2)
_HEADINGS = {"weight": "weights, population, standard, exposure"}
# Where data end within a standard's open band, it is taken to be this wide.
_LAST_WIDTH = 5


@dataclass(frozen=True, eq=False)
class Standard:
    """A population by age band, from each of ``starts`` to the next. The last band is open."""

    name: str
    starts: Ints
    people: Floats

    @classmethod
    def of(cls, table: Any) -> "Standard":
        """Read a table of ages and weights. With none, use the European Standard Population."""
        if isinstance(table, pd.Series) or (isinstance(table, Mapping) and "age" not in table):
            table = pd.DataFrame(list(table.items()), columns=["age", "weight"])
        if not (rows := Rows.of(table, "standard", _HEADINGS)):
            starts = np.array([0, 1, *range(5, 100, 5)])
            return cls("European Standard Population, 2013", starts, np.array(_EUROPEAN, float))
        rows.allow("age", "weight")
        starts, people = rows.bands(required=True)[0], rows.numbers("weight")
        rows.refuse_repeats(starts)
        rows.refuse(people < 0, "a weight is negative", "Correct it.")
        return cls("your own", np.sort(starts), people[starts.argsort()])

    def weights(self, data: Experience) -> tuple[Ints, Floats]:
        """For each band of the standard, the position of the data's first age, and its share."""
        if data.ages[0] < self.starts[0]:
            raise InputError(
                f"the standard starts at age {self.starts[0]}, and the data at {data.ages[0]}. "
                "Select the same ages, or give the younger ones a weight of 0."
            )
        firsts = np.unique(self.starts.searchsorted(data.ages, "right"), return_index=True)[1]
        edges = np.append(data.ages[firsts], data.ages[-1] + data.widths[-1])
        ends = np.append(self.starts, self.starts[-1] + _LAST_WIDTH)
        weights = np.diff(np.interp(edges, ends, np.append(0, self.people.cumsum())))
        if not weights.any():
            raise InputError(f"the standard has nobody at ages {data.age_range}. Give it weights.")
        return firsts, weights / weights.sum()

    def rates(self, population: Population, deaths: Floats) -> Floats:
        """The standardised rates of deaths whose last axes are years and ages.

        Ages finer than the standard's bands are added up.
        """
        data = population.data
        firsts, weights = self.weights(data)
        exposure = np.add.reduceat(population.exposure, firsts, axis=-1)
        if len(unexposed := np.argwhere((exposure == 0) & (weights > 0))):
            t, x = unexposed[0]
            raise InputError(
                f"({population.stratum}) has no exposure from age {data.ages[firsts[x]]} in "
                f"{data.years[t]}, so it has no standardised rate. Select other ages."
            )
        rates = np.add.reduceat(deaths, firsts, axis=-1) / np.where(exposure > 0, exposure, 1.0)
        return rates @ weights
