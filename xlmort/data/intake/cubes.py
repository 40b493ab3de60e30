"""All the tables of one measure as one array, by stratum, year and age."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from xlmort import limits
from xlmort.arrays import Flags, Floats, Ints, inclusive
from xlmort.data.experience import age_label
from xlmort.data.intake.account import examples
from xlmort.data.intake.bands import on_one_axis
from xlmort.data.intake.facts import COUNTS, Facts
from xlmort.data.intake.keys import Coded
from xlmort.data.intake.labels import TOTAL, Band, Period
from xlmort.data.intake.spelling import distinct
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, note
from xlmort.names import key, runs
from xlmort.strata import Stratum

_AXES = ("sex", "region", "group", "cause", "year", "age")
_SUMS = ("total", "grandtotal", "ialt", "insgesamt", "totaal", "totale", "totalt")
_NONE = Coded(np.zeros((1, 1), dtype=np.int64), [None])


@dataclass(frozen=True, eq=False)
class Cube:
    """One measure's numbers, as an array of strata by years by ages.

    ``values`` has NaN for what is missing. A table with no years has the one year 0.

    ``closing`` is a population as it ends the year before, which differs at a change of territory.
    ``by_region`` marks groups that were places. ``facts`` is the first of those that it came from.
    ``origin`` is their measure as the table named it, before any title changed that.
    ``periods_a_year`` is above 1 for rates that are not yearly.
    """

    facts: Facts
    strata: tuple[Stratum, ...]
    years: Ints
    ages: Ints
    widths: Floats
    values: Floats
    closing: Floats
    locate: Callable[[Stratum, int, int], str]
    by_region: bool = False
    quarterly: bool = False
    warnings: tuple[Finding, ...] = ()
    origin: str | None = None
    periods_a_year: float = 1.0

    @property
    def name(self) -> str:
        """The name of the file that it came from."""
        return self.facts.name

    def at(self, cells: Flags) -> str:
        """The first of some cells, and where it came from."""
        s, t, x = np.argwhere(cells)[0]
        year, age = int(self.years[t]), int(self.ages[x])
        when = f", {year}" if year else ""
        return (
            f"at age {age_label(age, self.widths[x])}{when} "
            f"({self.locate(self.strata[s], year, age)})"
        )

    def part(self, strata: Any = slice(None), years: Any = slice(None)) -> "Cube":
        """Some of its strata and years, by position."""
        kept = tuple(self.strata[i] for i in np.arange(len(self.strata))[strata])
        values, closing = (array[strata][:, years] for array in (self.values, self.closing))
        return replace(self, strata=kept, years=self.years[years], values=values, closing=closing)

    def without_blank_ends(self) -> "Cube":
        """The cube without its youngest and oldest ages, if it has no numbers for them."""
        known = np.flatnonzero(~np.isnan(self.values).all(axis=(0, 1)))
        kept = slice(known[0], known[-1] + 1) if known.size else slice(None)
        values = self.values[..., kept]
        return replace(
            self, ages=self.ages[kept], widths=self.widths[kept], values=values, closing=values
        )


def _choice_among(tables: Sequence[Facts]) -> str:
    """The option that chooses one of several tables."""
    titles = list(dict.fromkeys(title for facts in tables for title in facts.sheet.names[:-1]))
    return f"sheet, one of {examples(titles, 8)}" if len(titles) > 1 else "cells, such as A1:E120"


class _Raw:
    """The tables' numbers, totals included, in an array of strata by years by ages as labelled."""

    def __init__(self, tables: Sequence[Facts]) -> None:
        self.tables, self.name = tables, tables[0].name
        self.axes = [
            list(dict.fromkeys(label for f in tables for label in f.labels.get(what, _NONE).labels))
            for what in _AXES
        ]
        for what, labels in zip(_AXES, self.axes, strict=True):
            if None in labels and len(labels) > 1:
                raise InputError(
                    f"in {self.name}, only some of the tables say their {what}. Add it to the "
                    f"others, or choose with the option {_choice_among(tables)}."
                )
        self._sizes = [len(labels) for labels in self.axes[:4]]
        self._strata = {id(facts): self._code(facts, 0, 4) for facts in tables}
        self._used = np.unique(
            np.concatenate([distinct(c.ravel())[1] for c in self._strata.values()])
        )
        self.shape = self._used.size, len(self.axes[4]), len(self.axes[5])
        limits.check_limit(math.prod(self.shape), limits.MOST_CELLS_READ, self.name, "cells")
        self.values = np.full(self.shape, np.nan)
        self.given, self.repeated = np.zeros((2, *self.shape), dtype=np.bool_)
        for facts in tables:
            cells = self.cells(facts).ravel()
            self.values.ravel()[cells] = facts.values.ravel()
            self.given.ravel()[cells] = True
        if np.count_nonzero(self.given) < sum(facts.values.size for facts in tables):
            cells = np.concatenate([self.cells(facts).ravel() for facts in tables])
            self.repeated = np.bincount(cells, minlength=self.given.size).reshape(self.shape) > 1

    def _code(self, facts: Facts, first: int, stop: int) -> Ints:
        code = np.zeros((1, 1), dtype=np.int64)
        for what, labels in list(zip(_AXES, self.axes, strict=True))[first:stop]:
            coded = facts.labels.get(what, _NONE)
            places = {label: i for i, label in enumerate(labels)}
            if len(labels) > 1:
                same = list(coded.labels) == labels
                moved = (
                    coded.codes
                    if same
                    else np.array([places[label] for label in coded.labels])[coded.codes]
                )
                code = code * len(labels) + moved if code.size > 1 or code.any() else moved
        return code

    def cells(self, facts: Facts) -> Ints:
        """The position in the flattened array of each of a table's numbers."""
        stratum = self._strata[id(facts)]
        if self._used.size < math.prod(self._sizes):
            stratum = self._used.searchsorted(stratum)
        cells = stratum * (self.shape[1] * self.shape[2]) + self._code(facts, 4, 6)
        return np.broadcast_to(cells, facts.values.shape)

    def places(self, cell: Sequence[int]) -> list[str]:
        """Where the first two numbers for a cell came from."""
        wanted = np.ravel_multi_index(tuple(cell), self.shape)
        matches = ((f, np.argwhere(self.cells(f) == wanted)[:2]) for f in self.tables)
        return [f.where(*place) for f, places in matches for place in places.tolist()][:2]

    @property
    def strata(self) -> list[tuple[Any, ...]]:
        """The sex, region, group and cause of each stratum."""
        codes = np.unravel_index(self._used, self._sizes)
        return list(
            zip(*([a[i] for i in c] for a, c in zip(self.axes, codes, strict=False)), strict=True)
        )


def cube_of(tables: Sequence[Facts], spread_unknown: bool = False) -> Cube:
    """Join the tables of one measure into a Cube. Totals are checked, and left out."""
    raw, facts = _Raw(tables), tables[0]
    if len({(f.per, f.timing, f.by_cohort) for f in tables}) > 1:
        raise InputError(
            f"the tables of {facts.measure} in {raw.name} are not alike. Choose with the option "
            f"{_choice_among(tables)}."
        )
    warnings = [warning for table in tables for warning in table.warnings]
    kept = _kept_strata(raw, warnings)
    strata = tuple(kept)
    rows, periods, bands = list(kept.values()), raw.axes[4], raw.axes[5]
    opening, closing = _year_columns(periods, facts, warnings)
    dated = sorted({*opening.values(), *closing.values()})
    real = [x for x, band in enumerate(bands) if band != TOTAL]
    if raw.repeated.any() and (twice := raw.repeated[np.ix_(rows, dated, real)]).any():
        s, t, x = np.argwhere(twice)[0]
        first, second = raw.places((rows[s], dated[t], real[x]))
        band, period = bands[real[x]], periods[dated[t]]
        advice = "Remove one" if strata[0].sex else "Add a sex column, or remove one"
        if len(tables) > 1:
            advice += f", or choose with the option {_choice_among(tables)}"
        elif (unused := facts.account.of_kind("column")) and not facts.group_heading:
            advice += (
                f". If {' or '.join(unused[:4])} tells them apart, head it group, or give the "
                f"option columns={unused[0]}: group"
            )
        raise InputError(
            f"duplicate cell at age {age_label(*band) if isinstance(band, Band) else band}"
            f"{f', {period.year}' if period else ''} ({second}): it is given twice, first in "
            f"{first}. {advice}."
        )

    def place(x: int) -> str:
        s, t = np.argwhere(raw.given[:, :, x])[0]
        return raw.places((s, t, x))[0]

    if TOTAL in bands:
        # Neither several subtotals in one year, nor the total of all years, is that of one year.
        totals = raw.values[..., bands.index(TOTAL)]
        totals[raw.repeated[..., bands.index(TOTAL)]] = np.nan
        totals[:, [period == TOTAL for period in periods]] = np.nan
    counted = facts.measure in COUNTS
    ages, widths, values, notes = on_one_axis(
        bands,
        raw.values if rows == list(range(len(raw.values))) else raw.values[rows],
        counted,
        raw.name,
        place,
        spread_unknown,
    )
    years = inclusive(min(opening | closing), max(opening | closing))
    limits.check_limit(
        len(rows) * years.size * ages.size, limits.MOST_CELLS_READ, raw.name, "cells"
    )

    def by_year(columns: Mapping[int, int]) -> Floats:
        if [columns.get(year) for year in years.tolist()] == list(range(values.shape[1])):
            return values
        array = np.full((len(rows), years.size, ages.size), np.nan)
        array[:, np.array(list(columns), dtype=np.int64) - years[0]] = values[
            :, list(columns.values())
        ]
        return array

    def locate(stratum: Stratum, year: int, age: int) -> str:
        x = [x for x, band in enumerate(bands) if isinstance(band, Band) and band.start == age]
        known = stratum in kept and year in opening and x
        return next(
            iter(raw.places((kept[stratum], opening[year], x[0])) if known else ()), raw.name
        )

    opened = by_year(opening)
    cube = Cube(
        facts,
        strata,
        years,
        ages,
        widths,
        opened,
        opened if opening == closing else by_year(closing),
        locate,
        raw.axes[1] != [None],
        any(isinstance(period, Period) and period.mark == "q1" for period in periods),
        tuple(dict.fromkeys([*warnings, *notes])),
        facts.measure,
    )
    if facts.measure != "improvements" and (negative := cube.values < 0).any():
        word = "exposure" if facts.measure in ("initial", "at risk") else facts.measure or "a value"
        raise InputError(
            f"{word} is negative {cube.at(negative)}. Correct it, or leave it blank if it is not "
            "known."
        )
    return cube


def _kept_strata(raw: _Raw, warnings: list[Finding]) -> dict[Stratum, int]:
    """The position of each stratum to keep, with groups in the order met and females first.

    A total is kept only where it stands alone.
    """
    sums = [
        {TOTAL}
        if i == 0
        else {label for label in raw.axes[i] if label and i > 1 and key(label) in _SUMS}
        for i in range(4)
    ]
    sums = [
        totals if set(labels) - totals else set()
        for totals, labels in zip(sums, raw.axes, strict=False)
    ]
    if raw.tables[0].measure == "deaths":
        for axis in (2, 3):
            _check_sums(raw, axis, sums[axis], warnings)
    if dropped := sums[2] | sums[3]:
        text = f"In {raw.name}, {dropped.pop()!r} is taken for the sum of the others, and left out."
        warnings.append(note(text))
    positions = {
        Stratum(None if sex == TOTAL else sex, group or region, cause): i
        for i, (sex, region, group, cause) in enumerate(raw.strata)
        if not any(
            label in totals for label, totals in zip((sex, region, group, cause), sums, strict=True)
        )
    }
    if not positions:
        raise InputError(f"{raw.name} holds only totals.")
    ranks = [
        {label: i for i, label in enumerate(labels)}
        for labels in (raw.axes[1] + raw.axes[2], raw.axes[3])
    ]
    return {
        s: positions[s]
        for s in sorted(
            positions, key=lambda s: (ranks[0][s.group], ranks[1][s.cause], s.sex or "")
        )
    }


def _check_sums(raw: _Raw, axis: int, sums: set[Any], warnings: list[Finding]) -> None:
    """Check that groups or causes add up to their total.

    Groups may be only some of a total, which gives a warning. Causes must be all of it, or deaths
    would be lost.
    """
    strata = raw.strata
    for s, whole in ((s, whole) for s, whole in enumerate(strata) if whole[axis] in sums):
        parts = [
            i
            for i, stratum in enumerate(strata)
            if stratum[axis] not in sums
            and all(stratum[a] == whole[a] for a in range(4) if a != axis)
        ]
        total, summed = raw.values[s], raw.values[parts].sum(axis=0)
        wrong = np.abs(total - summed) > 1e-3 * total + 0.005 * len(parts)
        if parts and wrong.any():
            t, x = np.argwhere(wrong)[0]
            fault = (
                f"the {_AXES[axis]}s do not add up: they have {summed[t, x]:,.6g} deaths where "
                f"{whole[axis]!r} has {total[t, x]:,.6g} ({raw.places((s, t, x))[0]})."
            )
            if _AXES[axis] == "cause":
                raise InputError(
                    f"{fault} Put the rest in a cause called other, or drop the total."
                )
            warnings.append(doubtful(f"In {raw.name}, {fault}"))
            return


def _year_columns(
    periods: Sequence[Any], facts: Facts, warnings: list[Finding]
) -> tuple[dict[int, int], dict[int, int]]:
    """Each year's place among the labels: as that year opens, and as the one before it closes."""
    if list(periods) == [None]:
        return {0: 0}, {0: 0}
    dated = {period: t for t, period in enumerate(periods) if isinstance(period, Period)}
    if facts.measure not in COUNTS and dated and (last := max(dated)).mark == "+":
        # The rates of "2030+" are those of 2030, and the last year's rates hold afterwards anyway.
        dated[Period(last.year)] = dated.pop(last)
    marks = {period.mark for period in dated}
    if marks - {"", "span"} and facts.measure != "population":
        odd = next(p for p in dated if p.mark not in ("", "span"))
        raise InputError(
            f"{facts.name} has the year {odd.year}{odd.mark}. Only a population is counted on a "
            "day; give whole years."
        )
    if "span" in marks:
        first = min(period.year for period in dated if period.mark == "span")
        text = f"a period such as {first}-{first + 1} is taken as its first year, {first}"
        warnings.append(note(f"In {facts.name}, {text}."))
    sides = []
    for other in "-+":
        places = [(p.year, t) for p, t in dated.items() if p.mark not in (other, "q2", "q3", "q4")]
        if len(dict(places)) < len(places) or not places:
            raise InputError(
                f"{facts.name} must have each year once, and of quarters the first; it has "
                f"{runs(p.year for p in dated)}."
            )
        sides.append(dict(places))
    return sides[0], sides[1]
