"""Adding causes up into wider groups."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from xlmort.arrays import Floats
from xlmort.errors import InputError
from xlmort.studies.cause_totals import OTHER
from xlmort.studies.causes.populations import Population, is_rest
from xlmort.studies.input_tables import Rows

_HEADINGS = {"cause": "cause of death", "chapter": "", "from": "first year"}
_ICD_10 = {
    "infectious": ("A00", "B99"),
    "cancer": ("C00", "D48"),
    "circulatory": ("I00", "I99"),
    "respiratory": ("J00", "J99"),
    "external": ("V00", "Y99"),
}
_CODES = re.compile(r"([A-Z]\d\d)[.\d]*(?:\s*-\s*([A-Z]\d\d)[.\d]*)?(?:\s.*)?")


def in_chapters(populations: list[Population], chapters: Any) -> list[Population]:
    """What no chapter takes is other. With no table, ICD-10 codes go into the five usual ones."""
    causes = populations[0].causes
    if not (rows := Rows.of(chapters, "chapters", _HEADINGS) or _of_codes(causes)):
        return populations
    rows.allow(*_HEADINGS)
    cause = rows.among("cause", causes, "cause")
    rows.refuse_repeats(cause)
    chapter, names = rows.labels("chapter")
    since = rows.years("from", 0)
    rest = next((j for j, name in enumerate(names) if is_rest(name)), len(names))
    if rest == len(names) and (cause.size < len(causes) or since.any()):
        names += (OTHER,)

    def added_up(population: Population) -> Population:
        data = population.data
        into = np.full((len(causes), data.years.size), rest)
        into[cause] = np.where(data.years >= since[:, None], chapter[:, None], rest)
        deaths: Floats = np.zeros((len(names), *data.deaths.shape[1:]))
        np.add.at(deaths, (into, np.arange(data.years.size)), data.deaths)
        strata = tuple(population.stratum._replace(cause=name) for name in names)
        exposure = np.repeat(data.exposure[:1], len(names), axis=0)
        return replace(
            population, data=replace(data, strata=strata, deaths=deaths, exposure=exposure)
        )

    return list(map(added_up, populations))


def _of_codes(causes: list[str]) -> Rows | None:
    matches = [_CODES.fullmatch(cause) for cause in causes if not is_rest(cause)]
    if not all(matches):
        return None
    table = []
    for chapter, (low, high) in _ICD_10.items():
        for match in filter(None, matches):
            first, last = match[1], match[2] or match[1]
            if low <= first and last <= high:
                table.append({"cause": match[0], "chapter": chapter})
            elif first <= high and last >= low:
                raise InputError(
                    f"{match[0]} lies partly in {chapter} ({low}-{high}) and partly outside it. "
                    "Give a table of chapters."
                )
    return Rows.of(table, "chapters", _HEADINGS)
