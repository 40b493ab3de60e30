"""The age bands and the periods that a decomposition is shown in."""

import re
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from xlmort.arguments import whole_numbers, year_set
from xlmort.arrays import Floats, Ints
from xlmort.data.experience import age_label
from xlmort.errors import InputError
from xlmort.limits import OLDEST_AGE
from xlmort.types import YearList

BANDS = (1, 20, 40, 65, 80)


def band_starts(bands: Any, ages: Ints) -> Ints:
    """The first age of each band. The first band starts with the ages, whatever is listed.

    >>> band_starts("0, 70, 85", np.arange(65, 110)).tolist()
    [65, 70, 85]
    """
    if isinstance(bands, str):
        if not re.fullmatch(r"\s*\d{1,3}(\s*[,;]\s*\d{1,3})*\s*", bands):
            raise InputError(
                f'bands must list the first age of each band, such as "0, 20, 65", not {bands!r}.'
            )
        bands = [int(age) for age in re.findall(r"\d+", bands)]
    starts = whole_numbers(BANDS if bands is None else bands, "bands").ravel()
    if len(impossible := starts[(starts < 0) | (starts > OLDEST_AGE)]):
        bad = impossible[0]
        raise InputError(f"bands must list ages, and {bad} is not one.")
    return np.union1d(ages[:1], np.intersect1d(starts, ages))


def by_band(lead: Mapping[str, Any], parts: Floats, ages: Ints, starts: Ints) -> pd.DataFrame:
    """A table of contributions: a row of ``parts`` by age is summed into bands and a total."""
    names = map(age_label, starts.tolist(), np.diff(starts, append=np.inf))
    sums = np.add.reduceat(parts, starts - ages[0], axis=1)
    return pd.DataFrame({**lead, **dict(zip(names, sums.T, strict=True)), "total": parts.sum(1)})


def by_age(name: str, labels: Any, ages: Ints, columns: Mapping[str, Floats]) -> pd.DataFrame:
    """A long table, with a row for each label and age, from arrays of labels by ages."""
    lead = {name: np.repeat(labels, ages.size), "age": np.tile(ages, len(labels))}
    return pd.DataFrame(lead | {heading: values.ravel() for heading, values in columns.items()})


def period_ends(periods: YearList | None, first: int, latest: int, last: int) -> Ints:
    """The years that bound the periods.

    By default they are ``first``, ``latest``, ``last`` and the start of each decade between them.

    >>> period_ends(None, 1974, 1992, 2005).tolist()
    [1974, 1980, 1990, 1992, 2000, 2005]
    """
    if periods is None:
        return np.union1d([first, latest, last], np.arange(first - first % -10, last, 10))
    if len(ends := year_set(periods, "periods")) < 2:
        raise InputError(
            'periods must list two or more years, such as "1980, 2000, 2020": each period runs '
            "from one to the next."
        )
    return np.array(ends, dtype=np.int64)


def period_names(ends: Ints) -> list[str]:
    """The name of each period, such as '1980-2000'."""
    return [f"{start}-{end}" for start, end in pairwise(ends.tolist())]
