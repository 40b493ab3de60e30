"""A table's numbers, each with its year, age, sex and group, from wherever the table says them."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.data.intake import keys
from xlmort.data.intake.account import Account, Kind
from xlmort.data.intake.blocks import Block
from xlmort.data.intake.headings import Headings, NotATable, listing
from xlmort.data.intake.keys import Coded
from xlmort.data.intake.labels import TOTAL, Band, Period
from xlmort.data.intake.leftovers import Line, OtherTable
from xlmort.data.intake.mapping import ColumnMap, is_ignored
from xlmort.data.intake.options import JANUARY, Options
from xlmort.data.intake.sheets import Sheet
from xlmort.data.intake.spelling import NAMES, Spelling
from xlmort.data.intake.subtotals import rows_that_count
from xlmort.data.intake.suggestions import Hint, suggested
from xlmort.data.intake.titles import Titles
from xlmort.data.intake.unused_columns import (
    both_sexes,
    check_unused,
    check_used,
    refuse_statuses,
    table_beside,
    texts_in,
)
from xlmort.errors import InputError
from xlmort.findings import Finding
from xlmort.names import key, words
from xlmort.strata import SEXES

AT_RISK = ("exposure", "initial", "at risk", "population")
COUNTS = ("deaths", *AT_RISK)
RATES = ("mu", "rate", "q")
_WORDS = {"mu": "the rate", "at risk": "exposure", "initial": "exposure", None: "the value"}
_EVERYWHERE = np.zeros((1, 1), dtype=np.int64)


@dataclass(frozen=True, eq=False)
class Facts:
    """One table's numbers of one measure, with the year, age, sex and group of each.

    ``values`` is rows by columns, and the codes of each of ``labels`` broadcast to that shape.

    ``headed`` is whether the table itself named the measure. ``reading`` says how it was read, and
    ``account`` what its table leaves out. ``headings`` and ``titles`` are as it writes them.
    ``lines`` is other text within the table, and ``beside`` a second table to its right.
    ``named_as`` is how an account names these numbers if they are not used.
    """

    sheet: Sheet
    measure: str | None
    values: Floats
    labels: Mapping[str, Coded]
    where: Callable[[int, int], str]
    headed: bool = True
    per: float | None = None
    timing: str | None = None
    by_cohort: bool = False
    subject: str = ""
    reading: Mapping[str, Sequence[str]] = field(default_factory=dict)
    warnings: tuple[Finding, ...] = ()
    account: Account = field(default_factory=Account)
    headings: Sequence[str] = ()
    titles: Sequence[str] = ()
    lines: Sequence[Line] = ()
    beside: OtherTable | None = None
    named_as: tuple[Kind, str] = ("column", "")
    sex_from_text: bool = False
    group_heading: str = ""

    @property
    def name(self) -> str:
        """The name of the file that it came from."""
        return self.sheet.name

    @property
    def spans_its_band(self) -> bool:
        """Whether it is headed as nqx is, which is for all the years of an age band together."""
        return any({"nqx", "5qx"} & {*words(text), key(text)} for text in self.headings)


def facts_of(block: Block, options: Options, columns: ColumnMap, usual: str | None) -> list[Facts]:
    """A block's Facts for each measure. ``usual`` is the measure of numbers that nothing names."""
    table = _Table(block, options, Headings.of(block, options, columns, usual is not None), usual)
    if not (tables := list(table.facts())):
        raise NotATable(
            f"{block.sheet.name} names no measure that is known in its column of measures."
        )
    return tables


class _Table:
    def __init__(
        self, block: Block, options: Options, headings: Headings, usual: str | None
    ) -> None:
        self.block, self.options, self.headings, self.usual = block, options, headings, usual
        self.titles = Titles(block, [column.cells for column in headings.unused])
        listed = {*headings.keys, *headings.across}
        if "age" not in listed and self.titles.one("age") is None:
            raise NotATable(
                f"{block.sheet.name} has no age column. {listing(headings.titles)} If one holds "
                "the ages, say so with an option such as columns=Attained: age."
            )
        if not len(block.columns[0]):
            raise NotATable(f"{block.sheet.name} has no rows of data.")
        self._rows, sums = rows_that_count(block, headings)
        if self._rows is not None and not self._rows.size:
            raise NotATable(f"{block.sheet.name} has no rows of data, other than totals.")
        unused = (column.title for column in headings.unused)
        self._account = (
            Account(block.sheet.name).leaving("column", *unused).mentioning("row", *sums)
        )

    def _where(self, rows: Ints | None, column: int) -> Callable[[int], str]:
        return lambda row: self.block.where(row if rows is None else int(rows[row]), column)

    def _down(self) -> dict[str, Coded]:
        labels, rows = {}, self._rows
        for what, (j, coded) in self.headings.keys.items():
            coded = coded if rows is None else coded.at(rows)
            parsers: dict[str, Callable[[Any], Any]] = {
                "year": keys.year,
                "cohort": keys.year,
                "age": keys.age,
            }
            parsers |= {"width": keys.width, "measure": keys.measure}
            heading = self.headings.titles[j]
            parsers["sex"] = keys.sex_reader(coded.labels, self.options.male_code, True, heading)
            labels[what] = coded.read(parsers.get(what, keys.name), what, self._where(rows, j))
            if what == "measure":
                self._leave_unknown_measures(coded.labels, labels[what].labels)
        if (widths := labels.pop("width", None)) and "age" in labels:
            labels["age"] = keys.with_widths(labels["age"], widths)
        elif "age" in labels and {"nqx", "nmx"} & set(map(key, self.headings.titles)):
            labels["age"] = _up_to_the_next(labels["age"])
        if "cohort" in labels:
            labels["year"] = labels.pop("cohort")
        return labels

    def _leave_unknown_measures(self, cells: Sequence[Any], measures: Sequence[Any]) -> None:
        unknown = [cell for cell, measure in zip(cells, measures, strict=True) if measure is None]
        named = (f"marked {str(cell)!r}" for cell in unknown if not is_ignored(cell))
        self._account = self._account.leaving("row", *named)

    def facts(self) -> Iterator[Facts]:
        """The Facts of each measure, whether a column or the headings tell the measures apart."""
        block, down, values = self.block, self._down(), self.headings.values
        stated = self.options.decimal or block.decimal
        spelling = Spelling.of((block.columns[j] for j in values), stated, block.sheet.points)
        # The German statistical office writes a dash for exactly nothing.
        dash = self.options.dash or ("zero" if self.titles.is_genesis else "unsaid")
        spelling = replace(spelling, dash=dash)
        parts: list[tuple[Ints | None, dict[str, Coded], dict[str, Any]]]
        if not (kinds := down.pop("measure", None)):
            parts = [(self._rows, down, {})]
        else:
            every = np.arange(kinds.codes.size) if self._rows is None else self._rows
            chosen = [
                (kinds.codes == code, meaning)
                for code, meaning in enumerate(kinds.labels)
                if meaning
            ]
            parts = [
                (every[of_measure], {k: v.at(of_measure) for k, v in down.items()}, dict(meaning))
                for of_measure, meaning in chosen
            ]
        for rows, labels, meaning in parts:
            by_kind: dict[tuple[Any, ...], dict[int, dict[str, Any]]] = {}
            # A column of sexes or years says more than a word in the name of a measure.
            meaning = {what: label for what, label in meaning.items() if what not in labels}
            for j, heading in values.items():
                kind = tuple((meaning | heading).get(what) for what in ("measure", "per", "timing"))
                by_kind.setdefault(kind, {})[j] = meaning | heading
            for kind, columns in by_kind.items():
                yield self._facts(rows, labels, columns, spelling, *kind)

    def _measure(self, headed: str | None, per: float | None) -> str | None:
        measure = headed or self.options.measure or self.titles.one("measure") or self.usual
        if per and measure in COUNTS:
            # "Deaths per 1,000" are no count, and "deaths (%)" may be a share of all deaths.
            return "rate" if measure == "deaths" and per > 100 else "shares"
        if measure == "deaths" and not self.options.measure and not self._names_its_deaths:
            self.titles.refuse_expected_deaths(headed is not None)
        return measure

    def _facts(
        self,
        rows: Ints | None,
        down: Mapping[str, Coded],
        headings: Mapping[int, Mapping[str, Any]],
        spelling: Spelling,
        headed: str | None,
        per: float | None,
        timing: str | None,
    ) -> Facts:
        block, titles, columns = self.block, self.titles, list(headings)
        measure = self._measure(headed, per)
        word, per = _WORDS.get(measure, str(measure)), per or titles.one("per")
        numbers = []
        for j in columns:
            cells = block.columns[j] if rows is None else block.columns[j][rows]
            where = self._where(rows, j)
            numbers.append(spelling.numbers(cells, word, where, self.options.per or per))
            if measure in COUNTS:
                spelling.refuse_grouped_thousands(cells, word, where)
        if measure in COUNTS:
            refuse_statuses(self._lines, self.headings)
        labels, from_text = self._labels(down, headings)
        reading = self._reading(spelling, measure if not headed else None)
        reading["from titles and names"] += [f"the {what}" for what in from_text]
        if titles.is_hmd and measure == "population":
            timing = JANUARY
        by_cohort = "cohort" in self.headings.keys or (titles.is_hmd and titles.of_cohorts)
        by_cohort = by_cohort or ("year" in self.headings.across and titles.cohorts_across)
        written = [self.headings.titles[j] for j in columns]
        in_columns = headed is not None and "measure" not in self.headings.keys
        group = self.headings.keys.get("group")
        return Facts(
            block.sheet,
            measure,
            numbers[0][:, None] if len(numbers) == 1 else np.column_stack(numbers),
            labels,
            lambda row, column: self._where(rows, columns[column])(row),
            headed is not None,
            per,
            timing or titles.one("timing"),
            by_cohort if self.options.cohort is None else self.options.cohort,
            titles.country,
            reading,
            (
                *check_unused(block, self.headings, measure, self._sexes(labels)),
                *check_used(block, self.headings, columns),
            ),
            self._account.mentioning("column", *both_sexes(self.headings, columns)),
            written,
            titles.lines,
            self._lines,
            self._beside,
            ("column", ", ".join(dict.fromkeys(written)))
            if in_columns
            else ("table", f"{word.removeprefix('the ')} at {self._where(rows, columns[0])(0)}"),
            "sex" in from_text,
            self.headings.titles[group[0]] if group else "",
        )

    @property
    def _names_its_deaths(self) -> bool:
        """Whether the user mapped the deaths, or the headings tell actual from expected."""
        headings = self.headings
        titles = [headings.titles[j] for j in headings.values]
        return (
            bool(headings.mapped & headings.values.keys())
            or any(re.search("(?i)actual|observed", title) for title in titles)
            or any(suggested(column.title, Hint.EXPECTED) for column in headings.unused)
        )

    @cached_property
    def _lines(self) -> list[Line]:
        return texts_in(self.block, self.headings)

    @cached_property
    def _beside(self) -> OtherTable | None:
        return table_beside(self.block, self.headings)

    def _sexes(self, labels: Mapping[str, Coded]) -> list[str]:
        """The sexes of these numbers, or of any others in the table."""
        listed = labels["sex"].labels if "sex" in labels else []
        headed = [meaning.get("sex") for meaning in self.headings.values.values()]
        return [sex for sex in SEXES if sex in listed or sex in headed]

    def _labels(
        self, down: Mapping[str, Coded], headings: Mapping[int, Mapping[str, Any]]
    ) -> tuple[dict[str, Coded], list[str]]:
        """Each dimension's labels, and those that only a title, a name or an option gave."""
        labels = {what: Coded(coded.codes[:, None], coded.labels) for what, coded in down.items()}
        from_text, name = [], self.block.sheet.name
        for what in ("year", "age", "sex", "group"):
            across = [meaning.get(what) for meaning in headings.values()]
            if any(across) and what in labels:
                raise InputError(f"{name} gives the {what} both in a column and in its headings.")
            if any(across):
                labels[what] = Coded(np.arange(len(across))[None], [a or TOTAL for a in across])
            elif what not in labels and (label := self._elsewhere(what)):
                labels[what] = Coded(_EVERYWHERE, [label])
                from_text.append(what)
        letters = {w for j in headings.keys() - self.headings.mapped for w in self._words_over(j)}
        if {"v", "m"} <= letters and "leeftijd" not in map(key, self.headings.titles):
            raise InputError(
                f"{name} heads its sexes V and M, of which either may be for men. Say what each "
                "heading stands for with an option such as columns=V: male, M: female."
            )
        return labels, from_text

    def _words_over(self, column: int) -> tuple[str, ...]:
        return words(self.headings.titles[column])

    def _elsewhere(self, what: str) -> Any:
        if what == "sex":
            return self.titles.sex(self.options.sex)
        stated = self.options.year if what == "year" else None
        return Period(stated) if stated else self.titles.one(what)

    def _reading(self, spelling: Spelling, unheaded: str | None) -> dict[str, list[str]]:
        headings, sheet = self.headings, self.block.sheet
        down, across = (
            " and ".join(what for what in listed if what != "width")
            for listed in (headings.keys, headings.across)
        )
        return {
            "format": [sheet.form],
            "sheets": list(sheet.names[:-1]),
            "layout": [f"{down or 'nothing'} down" + (f", {across} across" if across else "")],
            "decimal mark": [NAMES[spelling.mark]] if spelling.mark else [],
            "from titles and names": [f"that it holds {unheaded}"]
            if unheaded and self.titles.one("measure") == unheaded
            else [],
        }


def _up_to_the_next(ages: Coded) -> Coded:
    """Bands that each run up to the next age, as in an abridged life table. The last is open."""
    starts = sorted(band.start for band in ages.labels if isinstance(band, Band))
    if any(isinstance(b, Band) and 1 < b.width < math.inf for b in ages.labels):
        return ages
    if not (np.diff(starts) > 1).any():
        return ages
    widths = dict(zip(starts, np.diff(starts, append=math.inf).tolist(), strict=True))
    bands = [Band(b.start, widths[b.start]) if isinstance(b, Band) else b for b in ages.labels]
    return Coded(ages.codes, bands)
