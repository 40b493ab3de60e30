"""Deaths by cause, made comparable across changes of classification."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from xlmort.arrays import Floats
from xlmort.charts.declaration import Chart
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, note
from xlmort.names import choose, runs
from xlmort.strata import Stratum, by_stratum
from xlmort.studies.bands_and_periods import band_starts
from xlmort.studies.cause_totals import OTHER
from xlmort.studies.causes.charts import LINKED_RATES
from xlmort.studies.causes.populations import Population, is_rest, populations_of
from xlmort.studies.causes.ratios import Break, break_years, given_ratios, measured
from xlmort.studies.causes.standard import Standard
from xlmort.studies.input_tables import InputTable, Rows
from xlmort.tables import TableMakers
from xlmort.types import NumbersByLabel, Table, YearList

METHODS, CLASSIFICATIONS = ("by age", "standardised"), ("newest", "oldest")
_HEADINGS = {"cause": "cause of death", "chapter": "", "from": "first year"}
_ICD_10 = {
    "infectious": ("A00", "B99"),
    "cancer": ("C00", "D48"),
    "circulatory": ("I00", "I99"),
    "respiratory": ("J00", "J99"),
    "external": ("V00", "Y99"),
}
_CODES = re.compile(r"([A-Z]\d\d)[.\d]*(?:\s*-\s*([A-Z]\d\d)[.\d]*)?(?:\s.*)?")


@dataclass(frozen=True, eq=False)
class Chain:
    """One population's recorded deaths, and the breaks in them."""

    recorded: Population
    breaks: list[Break]

    def factors(self, classification: str) -> Floats:
        """Linked deaths over recorded ones: causes by years by ages."""
        data = self.recorded.data
        compounded = np.ones(data.deaths.shape)
        for coding_break in self.breaks:
            compounded[:, data.years >= coding_break.year] *= coding_break.ratios[:, None]
        return (compounded[:, -1:] if classification == "newest" else 1.0) / compounded

    def cut(self, part: Population) -> tuple[Any, ...]:
        """The index, into the recorded deaths, of a part's causes, years and ages."""
        data = self.recorded.data
        causes = np.array(list(map(self.recorded.causes.index, part.causes)))
        return np.ix_(
            causes, part.data.years - data.years[0], data.ages.searchsorted(part.data.ages)
        )


@dataclass(frozen=True, eq=False, repr=False)
class Linked(Experience):
    """Linked deaths, with the record of how they were linked. Any selection keeps that record."""

    chains: Mapping[Stratum, Chain] = field(kw_only=True)
    standard: Standard = field(kw_only=True)
    classification: str = field(kw_only=True)

    @classmethod
    def of(cls, data: Any) -> "Linked":
        """The data as Linked. Data that were not linked are taken as they are, with a warning."""
        if isinstance(data, Linked):
            return data
        warning = note(
            "The causes are taken as they are. A change of classification in them would be read "
            "as a change in mortality: link_causes takes it out."
        )
        linked = link_causes(data)
        assert isinstance(linked, Linked)
        return replace(linked, warnings=(*linked.warnings, warning))

    def to_newest(self, part: Population) -> Floats:
        """The factors that put a part's rates on the newest classification, as causes by ages."""
        chain = self.chains[part.stratum]
        causes, _, ages = chain.cut(part)
        return 1 / chain.factors(self.classification)[causes, -1, ages][:, 0]

    def _table_makers(self) -> TableMakers:
        tables = {
            "standardised": self._rates,
            "ratios": self._ratios,
            "ratios_by_age": self._by_age,
        }
        return {
            **super()._table_makers(),
            **{name: partial(self._by_cause, make) for name, make in tables.items()},
        }

    def _declared_charts(self) -> tuple[Chart, ...]:
        return LINKED_RATES, *super()._declared_charts()

    def _by_cause(self, make: Callable[[Population, Chain], list[pd.DataFrame]]) -> pd.DataFrame:
        parts = populations_of(self)
        strata = [stratum for part in parts for stratum in part.data.strata]
        return by_stratum(strata, (f for p in parts for f in make(p, self.chains[p.stratum])))

    def _rates(self, part: Population, chain: Chain) -> list[pd.DataFrame]:
        """Each cause's standardised rates, and its share of the recorded deaths at these ages."""
        causes, years, ages = chain.cut(part)
        recorded = chain.recorded.data.deaths[:, years[0], ages[0]]
        of_part, total = recorded[causes.ravel()], recorded.sum(axis=(0, 2))
        columns = {
            "recorded": self.standard.rates(part, of_part),
            "linked": self.standard.rates(part, part.data.deaths),
            "share": of_part.sum(axis=2) / np.where(total > 0, total, np.nan),
        }
        marked = np.isin(part.data.years, [coding_break.year for coding_break in chain.breaks])
        columns["at_break"] = np.where(marked, columns["recorded"], np.nan)
        return [
            pd.DataFrame({"year": part.data.years, **{k: v[c] for k, v in columns.items()}})
            for c in range(len(of_part))
        ]

    def _ratios(self, part: Population, chain: Chain) -> list[pd.DataFrame]:
        """What each break's ratios do to the standardised rate of its first year."""
        causes, _, ages = chain.cut(part)
        data, cells = chain.recorded.data, (causes[:, 0], ages[0])
        rows: list[list[tuple[object, ...]]] = [[] for _ in causes]
        for coding_break in chain.breaks:
            year = Population(
                part.stratum, data.select(part.data.ages[[0, -1]].tolist(), coding_break.year)
            )
            deaths, ratios = year.data.deaths[causes.ravel()], coding_break.ratios[cells]
            new, old = (
                self.standard.rates(year, d)[:, 0] for d in (deaths, deaths / ratios[:, None])
            )
            for c, row in enumerate(rows):
                ratio = new[c] / old[c] if old[c] else ratios[c].mean()
                row.append(
                    (
                        coding_break.year,
                        ratio,
                        "given" if coding_break.given[causes.flat[c]] else "estimated",
                    )
                )
        return [pd.DataFrame(row, columns=["year", "ratio", "source"]) for row in rows]

    def _by_age(self, part: Population, chain: Chain) -> list[pd.DataFrame]:
        causes, _, ages = chain.cut(part)
        lead = {
            "year": np.repeat(
                [coding_break.year for coding_break in chain.breaks], ages.size
            ).astype(np.int64)
        }
        lead["age"] = np.tile(part.data.ages, len(chain.breaks))
        return [
            pd.DataFrame(lead | {"ratio": np.ravel([b.ratios[c, ages] for b in chain.breaks])})
            for c in causes.flat
        ]


def link_causes(
    data: Experience,
    breaks: YearList | Table | NumbersByLabel | Mapping[str, object] | None = None,
    method: str = "by age",
    classification: str = "newest",
    standard: InputTable | NumbersByLabel | None = None,
    chapters: InputTable | None = None,
    ratios: InputTable | None = None,
    bands: str | Iterable[int] | None = None,
) -> Experience:
    """Deaths by cause with the jumps at changes of classification taken out, and their
    age-standardised rates. The result is data like any other, with tables of what was done.

    data: Deaths and exposures by cause. A cause called "all causes" is checked against the rest.
    breaks: The first year of each new classification, as "1979, 1999"; or a table of group and
        year. Each ratio is the rate in the two years from a break over that in the two before.
    method: "by age", a ratio for each age; or "standardised", one for all ages, for sparse data.
    classification: "newest" leaves the latest deaths as recorded, and "oldest" the earliest.
    standard: A table of age and weight. By default, the European Standard Population of 2013.
    chapters: A table of cause and chapter, to add causes up; a column "from" has the first year
        that one counts. The rest are "other". ICD-10 codes go into five chapters by default.
    ratios: A table of year, cause and ratio, and perhaps sex and group, for ratios that you know.
    bands: The first age of each band, to add ages up first.
    """
    by_age = choose(method, METHODS, "method", {"standardized": METHODS[1]}) == METHODS[0]
    classification = choose(classification, CLASSIFICATIONS, "classification")
    if isinstance(data, Linked) and any(chain.breaks for chain in data.chains.values()):
        raise InputError(f"{data.name} is linked already. Give the deaths as they were recorded.")
    standard_population = Standard.of(standard)
    parts = [_in_bands(part, bands) for part in in_chapters(populations_of(data), chapters)]
    # A standard that does not fit is refused now, not when a table is asked for.
    standard_population.weights(parts[0].data)
    years = break_years(breaks, parts)
    chains, notes = {}, list[Finding]()
    for part, part_years, given in zip(
        parts, years, given_ratios(ratios, parts, years), strict=True
    ):
        part_breaks, part_notes = measured(part, part_years, given, standard_population, by_age)
        chains[part.stratum] = Chain(part, part_breaks)
        notes += part_notes

    first = parts[0].data
    shape = len(parts), len(first.strata), data.years.size, first.ages.size
    deaths, exposure = np.full((2, *shape), np.nan)
    for i, part in enumerate(parts):
        year_rows = part.data.years - data.years[0]
        deaths[i][:, year_rows] = part.data.deaths * chains[part.stratum].factors(classification)
        exposure[i][:, year_rows] = part.data.exposure
    linked = {coding_break.year for chain in chains.values() for coding_break in chain.breaks}
    if linked and classification == "oldest":
        notes.append(
            doubtful(
                "The deaths are on the oldest classification, so these are not today's levels: do "
                "not add them up or value with them."
            )
        )
    lines = {
        "breaks": runs(linked),
        "classification": classification,
        "standard": standard_population.name,
    }
    return Linked(
        tuple(stratum for part in parts for stratum in part.data.strata),
        data.years,
        first.ages,
        first.widths,
        deaths.reshape(-1, *shape[2:]),
        exposure.reshape(-1, *shape[2:]),
        name=data.name,
        warnings=(*data.warnings, *notes),
        reading=tuple(lines.items()),
        chains=chains,
        standard=standard_population,
        classification=classification,
    )


def _in_bands(population: Population, bands: Any) -> Population:
    if bands is None:
        return population
    data = population.data
    starts = band_starts(bands, np.arange(data.ages[0], data.ages[-1] + 1))
    if len(inside_bands := np.setdiff1d(starts, data.ages)):
        age = inside_bands[0]
        raise InputError(f"bands has {age}, which is inside an age band of {data.name}.")
    deaths, exposure, widths = (
        np.add.reduceat(values, data.ages.searchsorted(starts), axis=-1)
        for values in (data.deaths, data.exposure, data.widths)
    )
    banded = replace(data, ages=starts, widths=widths, deaths=deaths, exposure=exposure)
    return replace(population, data=banded)


def in_chapters(populations: list[Population], chapters: Any) -> list[Population]:
    """Add each population's causes up into chapters.

    A cause in no chapter goes into "other". With no table, ICD-10 codes go into the five usual
    chapters.
    """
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
