"""Deaths and exposures by age and year."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from xlmort.argument_help import with_shared_help
from xlmort.arguments import span
from xlmort.arrays import Flags, Floats, Ints, freeze_arrays, frozen
from xlmort.errors import InputError
from xlmort.findings import Finding, grade_warnings
from xlmort.names import NAMELESS, runs
from xlmort.strata import Stratum, describe_strata, labels, matching
from xlmort.tables import TableMakers, Tabular, summary_table
from xlmort.types import Ages, Sex, Years

# The code of the note that data came by year of birth, and were put in calendar years.
BY_YEAR_OF_BIRTH = "by-year-of-birth"


def age_label(age: int, width: float) -> str:
    """An age band in words, such as '65', '65-69' or '110+'."""
    if math.isinf(width):
        return f"{age}+"
    return str(age) if width == 1 else f"{age}-{age + int(width) - 1}"


@dataclass(frozen=True, eq=False, repr=False)
class Experience(Tabular):
    """Deaths and central exposures, as arrays of strata by years by ages.

    Years run without gaps. ``ages`` holds the first age of each band and ``widths`` its width,
    which is infinite for an open group. A missing value is NaN, never zero. ``members`` names
    the populations of a pool, and ``reading`` says how the source was read.
    """

    strata: tuple[Stratum, ...]
    years: Ints
    ages: Ints
    widths: Floats
    deaths: Floats
    exposure: Floats
    name: str = "data"
    warnings: tuple[Finding, ...] = ()
    members: tuple[str, ...] = ()
    reading: tuple[tuple[str, str], ...] = ()

    def __post_init__(self) -> None:
        freeze_arrays(self)
        grade_warnings(self)

    @property
    def sexes(self) -> tuple[Sex, ...]:
        """The sexes that the data hold; empty if they are not split by sex."""
        return tuple(
            dict.fromkeys(stratum.sex for stratum in self.strata if stratum.sex is not None)
        )

    @cached_property
    def missing(self) -> Flags:
        """Cells whose deaths or exposure are not known."""
        return frozen(np.isnan(self.deaths) | np.isnan(self.exposure))

    @cached_property
    def observed(self) -> Flags:
        """Cells that say something about mortality: both known, and some exposure."""
        return frozen(~self.missing & (self.exposure > 0))

    @property
    def age_range(self) -> str:
        """The ages in words, such as '0-110+'."""
        last = self.ages[-1]
        top = f"{last}+" if math.isinf(self.widths[-1]) else int(last + self.widths[-1] - 1)
        return f"{self.ages[0]}-{top}"

    def named_if_nameless(self, name: str) -> "Experience":
        """The data under a name for their role, unless they have a name already, such as a file's.

        name: What messages are to call the data, such as "the reference".
        """
        return replace(self, name=name) if self.name in NAMELESS else self

    @with_shared_help
    def select(
        self,
        ages: Ages | None = None,
        years: Years | None = None,
        sex: Sex | list[Sex] | list[str] | tuple[str, ...] | None = None,
        group: str | Sequence[str] | None = None,
        cause: str | Sequence[str] | None = None,
    ) -> "Experience":
        """The part of the data within the given ages and years, for a sex, group or cause.

        In Python, each of sex, group and cause may also be a list of those to keep.

        ages: Such as (55, 89) or "55-89", both included. A band is kept if it starts within them.
        years: Likewise.
        sex: "female" or "male".
        """
        strata = matching(self.strata, sex=sex, group=group, cause=cause)
        kept_years = self._within(self.years, years, "years")
        kept_ages = self._within(self.ages, ages, "ages")
        kept_shape = len(strata), self.years[kept_years].size, self.ages[kept_ages].size
        if kept_shape == self.deaths.shape:
            return self
        return replace(
            self,
            strata=tuple(self.strata[i] for i in strata),
            years=self.years[kept_years],
            ages=self.ages[kept_ages],
            widths=self.widths[kept_ages],
            deaths=self.deaths[strata, kept_years, kept_ages],
            exposure=self.exposure[strata, kept_years, kept_ages],
        )

    def _within(self, axis: Ints, wanted: Ages | None, what: str) -> slice:
        if wanted is None:
            return slice(None)
        first, last = span(wanted, what)
        start, stop = axis.searchsorted(first), axis.searchsorted(last + 1)
        if start == stop:
            covered = runs(self.years) if what == "years" else self.age_range
            asked = f"{first}-{last}" if first < last else first
            hint = ""
            if what == "years" and first == last < 200:
                hint = ' Give a range as one argument, such as "55-89".'
            raise InputError(f"{self.name} has no {what} in {asked}; it covers {covered}.{hint}")
        return slice(start, stop)

    def to_frame(self) -> pd.DataFrame:
        """A row per cell: year, age, [width, sex, group, cause], deaths, exposure."""
        stratum, year, age = np.indices(self.deaths.shape).reshape(3, -1)
        columns: dict[str, Any] = {"year": self.years[year], "age": self.ages[age]}
        if (self.widths != 1).any():
            columns["width"] = self.widths[age]
        for field in Stratum._fields:
            if labels(self.strata, field):
                columns[field] = np.array([getattr(s, field) for s in self.strata])[stratum]
        columns |= {"deaths": self.deaths.ravel(), "exposure": self.exposure.ravel()}
        return pd.DataFrame(columns)

    def fingerprint(self) -> str:
        """A SHA-256 hash of the known cells, to the twelve digits that any spreadsheet keeps."""
        return self._fingerprint

    @cached_property
    def _fingerprint(self) -> str:
        digest = hashlib.sha256()
        for s, stratum in enumerate(self.strata):
            t, x = np.nonzero(~self.missing[s])
            columns = (self.years[t], self.ages[x], self.deaths[s, t, x], self.exposure[s, t, x])
            rows = zip(*(column.tolist() for column in columns), strict=True)
            lines = (f"{year} {age} {d:.12g} {e:.12g}" for year, age, d, e in rows)
            digest.update("\n".join([str(stratum), *lines, ""]).encode())
        return digest.hexdigest()

    def _table_makers(self) -> TableMakers:
        return {"summary": self._summary, "totals": self._totals, "cells": self.to_frame}

    def _summary(self) -> pd.DataFrame:
        items = {
            "source": self.name,
            **({"members": ", ".join(self.members)} if self.members else {}),
            "years": runs(self.years),
            "ages": self.age_range,
            **({"age bands": self.ages.size} if (self.widths[:-1] != 1).any() else {}),
            **describe_strata(self.strata),
            "deaths": float(np.nansum(self.deaths)),
            "exposure": float(np.nansum(self.exposure)),
            "missing cells": int(self.missing.sum()),
            **dict(self.reading),
        }
        return summary_table(items, self.warnings)

    def _totals(self) -> pd.DataFrame:
        known = ~self.missing
        columns: dict[str, Any] = {
            field: np.repeat([getattr(s, field) for s in self.strata], self.years.size)
            for field in Stratum._fields
            if labels(self.strata, field)
        }
        columns["year"] = np.tile(self.years, len(self.strata))
        for name in ("deaths", "exposure"):
            columns[name] = getattr(self, name).sum(axis=2, where=known).ravel()
        return pd.DataFrame(columns | {"missing_cells": (~known).sum(axis=2).ravel()})

    def __repr__(self) -> str:
        strata = "; ".join(map(str, self.strata))
        return f"<Experience: {self.name}, ages {self.age_range}, {runs(self.years)}, {strata}>"
