"""Deaths by cause, made comparable across changes of classification."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, cast

import numpy as np
import pandas as pd

from xlmort.arrays import Floats
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, note
from xlmort.names import choose, runs
from xlmort.strata import Stratum, by_stratum
from xlmort.studies.bands_and_periods import band_starts
from xlmort.studies.causes.chapters import in_chapters
from xlmort.studies.causes.populations import Population, populations_of
from xlmort.studies.causes.ratios import Break, break_years, given_ratios, measured
from xlmort.studies.causes.standard import Standard
from xlmort.tables import TableMakers

METHODS, CLASSIFICATIONS = ("by age", "standardised"), ("newest", "oldest")


@dataclass(frozen=True, eq=False)
class Chain:
    """One population's recorded deaths, and the breaks in them."""

    recorded: Population
    breaks: list[Break]

    def factors(self, classification: str) -> Floats:
        """Linked deaths over recorded ones: causes by years by ages."""
        data = self.recorded.data
        compounded = np.ones(data.deaths.shape)
        for own in self.breaks:
            compounded[:, data.years >= own.year] *= own.ratios[:, None]
        return (compounded[:, -1:] if classification == "newest" else 1.0) / compounded

    def cut(self, part: Population) -> tuple[Any, ...]:
        """The index of some of its causes, years and ages."""
        data = self.recorded.data
        causes = np.array(list(map(self.recorded.causes.index, part.causes)))
        return np.ix_(
            causes, part.data.years - data.years[0], data.ages.searchsorted(part.data.ages)
        )


@dataclass(frozen=True, eq=False, repr=False)
class Linked(Experience):
    """Linked deaths that know how they were linked. So does any part selected from them."""

    chains: Mapping[Stratum, Chain] = field(kw_only=True)
    standard: Standard = field(kw_only=True)
    classification: str = field(kw_only=True)

    @classmethod
    def of(cls, data: Any) -> "Linked":
        """Data that were not linked are taken as they are, with a warning."""
        if isinstance(data, Linked):
            return data
        said = note(
            "The causes are taken as they are. A change of classification in them would be read "
            "as a change in mortality: link_causes takes it out."
        )
        linked = cast(Linked, link_causes(data))
        return replace(linked, warnings=(*linked.warnings, said))

    def to_newest(self, part: Population) -> Floats:
        """What puts a part's rates on the newest classification: causes by ages."""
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

    def _by_cause(self, make: Callable[[Population, Chain], list[pd.DataFrame]]) -> pd.DataFrame:
        parts = populations_of(self)
        strata = [stratum for part in parts for stratum in part.data.strata]
        return by_stratum(strata, (f for p in parts for f in make(p, self.chains[p.stratum])))

    def _rates(self, part: Population, chain: Chain) -> list[pd.DataFrame]:
        """With each cause's share of all the recorded deaths at these ages."""
        causes, years, ages = chain.cut(part)
        recorded = chain.recorded.data.deaths[:, years[0], ages[0]]
        own, total = recorded[causes.ravel()], recorded.sum(axis=(0, 2))
        columns = {
            "recorded": self.standard.rates(part, own),
            "linked": self.standard.rates(part, part.data.deaths),
            "share": own.sum(axis=2) / np.where(total > 0, total, np.nan),
        }
        marked = np.isin(part.data.years, [own.year for own in chain.breaks])
        columns["at_break"] = np.where(marked, columns["recorded"], np.nan)
        return [
            pd.DataFrame({"year": part.data.years, **{k: v[c] for k, v in columns.items()}})
            for c in range(len(own))
        ]

    def _ratios(self, part: Population, chain: Chain) -> list[pd.DataFrame]:
        """What each break's ratios do to the standardised rate of its first year."""
        causes, _, ages = chain.cut(part)
        data, cells = chain.recorded.data, (causes[:, 0], ages[0])
        rows: list[list[tuple[object, ...]]] = [[] for _ in causes]
        for own in chain.breaks:
            year = Population(part.stratum, data.select(part.data.ages[[0, -1]].tolist(), own.year))
            deaths, ratios = year.data.deaths[causes.ravel()], own.ratios[cells]
            new, old = (
                self.standard.rates(year, d)[:, 0] for d in (deaths, deaths / ratios[:, None])
            )
            for c, row in enumerate(rows):
                ratio = new[c] / old[c] if old[c] else ratios[c].mean()
                row.append((own.year, ratio, "given" if own.given[causes.flat[c]] else "estimated"))
        return [pd.DataFrame(row, columns=["year", "ratio", "source"]) for row in rows]

    def _by_age(self, part: Population, chain: Chain) -> list[pd.DataFrame]:
        causes, _, ages = chain.cut(part)
        lead = {"year": np.repeat([own.year for own in chain.breaks], ages.size).astype(np.int64)}
        lead["age"] = np.tile(part.data.ages, len(chain.breaks))
        return [
            pd.DataFrame(lead | {"ratio": np.ravel([b.ratios[c, ages] for b in chain.breaks])})
            for c in causes.flat
        ]


def link_causes(
    data: Experience,
    breaks: Any = None,
    method: str = "by age",
    classification: str = "newest",
    standard: Any = None,
    chapters: Any = None,
    ratios: Any = None,
    bands: Any = None,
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
    own_standard = Standard.of(standard)
    parts = [_in_bands(own, bands) for own in in_chapters(populations_of(data), chapters)]
    # A standard that does not fit is refused now, not when a table is asked for.
    own_standard.weights(parts[0].data)
    years = break_years(breaks, parts)
    chains, notes = {}, list[Finding]()
    for part, own, given in zip(parts, years, given_ratios(ratios, parts, years), strict=True):
        found, said = measured(part, own, given, own_standard, by_age)
        chains[part.stratum] = Chain(part, found)
        notes += said

    first = parts[0].data
    shape = len(parts), len(first.strata), data.years.size, first.ages.size
    deaths, exposure = np.full((2, *shape), np.nan)
    for i, part in enumerate(parts):
        held = part.data.years - data.years[0]
        deaths[i][:, held] = part.data.deaths * chains[part.stratum].factors(classification)
        exposure[i][:, held] = part.data.exposure
    linked = {own.year for chain in chains.values() for own in chain.breaks}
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
        "standard": own_standard.name,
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
        standard=own_standard,
        classification=classification,
    )


def _in_bands(population: Population, bands: Any) -> Population:
    if bands is None:
        return population
    data = population.data
    starts = band_starts(bands, np.arange(data.ages[0], data.ages[-1] + 1))
    for age in np.setdiff1d(starts, data.ages)[:1]:
        raise InputError(f"bands has {age}, which is inside an age band of {data.name}.")
    deaths, exposure, widths = (
        np.add.reduceat(values, data.ages.searchsorted(starts), axis=-1)
        for values in (data.deaths, data.exposure, data.widths)
    )
    banded = replace(data, ages=starts, widths=widths, deaths=deaths, exposure=exposure)
    return replace(population, data=banded)
