"""Each population's deaths by cause, checked to be parts of one whole."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from xlmort.arrays import Flags, Floats
from xlmort.data.experience import Experience, age_label
from xlmort.errors import InputError
from xlmort.models.window import checked_data
from xlmort.names import key
from xlmort.strata import Stratum, labels
from xlmort.studies.cause_totals import OTHER, check_totals, is_total, shared_exposure

_RESTS = {key(word) for word in (OTHER, "others", "other causes", "all other", "rest", "residual")}


def is_rest(cause: str) -> bool:
    """Whether a label stands for whatever the other causes leave."""
    return key(cause) in _RESTS


@dataclass(frozen=True, eq=False)
class Population:
    """One sex and group, over the years that it has. ``data`` has a stratum for each cause."""

    stratum: Stratum
    data: Experience

    @property
    def causes(self) -> list[str]:
        """The causes' names, in the order of the strata."""
        return labels(self.data.strata, "cause")

    @property
    def exposure(self) -> Floats:
        """The exposure, as years by ages."""
        return self.data.exposure[0]

    def place(self, cells: Flags) -> tuple[tuple[Any, ...], str]:
        """The index of the first marked cell (by year and age), and its place in words."""
        t, x = np.argwhere(cells)[0]
        data = self.data
        whose = f" ({self.stratum})" if any(self.stratum) else ""
        return (t, x), f"age {age_label(data.ages[x], data.widths[x])} in {data.years[t]}{whose}"


def populations_of(data: Any) -> list[Population]:
    """Split data into populations, each of which must have every cause in every cell.

    A total of all causes is checked against the others, and left out.
    """
    data = checked_data(data)
    causes = labels(data.strata, "cause")
    parts = [cause for cause in causes if not is_total(cause)]
    if not parts:
        raise InputError(f"{data.name} is not split by cause of death. Give it a column for cause.")
    populations = []
    for stratum in dict.fromkeys(by_cause._replace(cause=None) for by_cause in data.strata):
        selected = data.select(sex=stratum.sex, group=stratum.group)
        if absent := [cause for cause in parts if cause not in labels(selected.strata, "cause")]:
            raise InputError(
                f"the causes do not add up: ({stratum}) has nothing for {absent[0]}. Where a cause "
                "kills nobody, give zeros."
            )
        if not (known_years := selected.years[(~selected.missing).any(axis=(0, 2))]).size:
            raise InputError(f"{data.name} has only blanks for ({stratum}). Leave it out.")
        whole = Population(stratum, selected.select(years=(known_years[0], known_years[-1])))
        populations.append(Population(stratum, _in_order(whole.data, parts)))
        _refuse_holes(populations[-1])
        check_totals(np.moveaxis(whole.data.deaths, 0, -1), whole.causes, whole.place)
    return populations


def _in_order(data: Experience, causes: list[str]) -> Experience:
    rows = [labels(data.strata, "cause").index(cause) for cause in causes]
    axes = tuple(data.strata[i] for i in rows), data.years, data.ages, data.widths
    return Experience(*axes, data.deaths[rows], data.exposure[rows], data.name)


def _refuse_holes(population: Population) -> None:
    data, causes = population.data, population.causes
    for cause, missing in zip(causes, data.missing, strict=True):
        if missing.any():
            raise InputError(
                f"the causes do not add up: {cause} is missing at {population.place(missing)[1]}. "
                "Where a cause kills nobody, give zeros; or select other ages or years."
            )
    shared_exposure(np.moveaxis(data.exposure, 0, -1), causes, population.place)
