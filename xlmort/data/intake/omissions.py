"""Refusing a source of which a part that was not read may be a second table or the other sex."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from xlmort.data.intake.account import examples, shortened
from xlmort.data.intake.facts import COUNTS, RATES, Facts
from xlmort.data.intake.keys import Coded
from xlmort.data.intake.labels import Band, Period
from xlmort.data.intake.leftovers import Leftovers, Line, OtherTable, is_derived, leftovers_of
from xlmort.data.intake.options import Options
from xlmort.data.intake.sheets import Sheet
from xlmort.data.intake.suggestions import Hint, suggested
from xlmort.errors import InputError
from xlmort.findings import LEFT_OUT, Finding, doubtful, has
from xlmort.limits import OLDEST_AGE
from xlmort.names import runs
from xlmort.strata import SEXES

# Lines of more words than these say nothing, or nothing new, of the sex of a whole table.
_SHORT, _BRIEF = 10, 3
# Nor does a line that compares the sexes, places those of unknown sex, or names an author.
_ASIDE = re.compile(r"(?i)\b(?:than|unknown|unstated|not stated|prepared|checked|contact)\b")


@dataclass(frozen=True)
class SheetRead:
    """What was read from one sheet, and what was not. ``reason`` says why nothing was."""

    sheet: Sheet
    facts: list[Facts]
    leftovers: Leftovers
    reason: str = ""

    @property
    def title(self) -> str:
        """The name of the sheet within its workbook; nothing for any other source."""
        return self.sheet.names[0] if len(self.sheet.names) > 1 else ""


@dataclass(frozen=True)
class Coverage:
    """The sexes, years and ages that some numbers are for."""

    sexes: frozenset[str]
    years: frozenset[int]
    ages: frozenset[int]

    @classmethod
    def of(cls, tables: Sequence[Facts]) -> "Coverage":
        """What all these tables cover together."""
        sexes, years, bands = (
            {
                label
                for facts in tables
                if what in facts.labels
                for label in facts.labels[what].labels
            }
            for what in ("sex", "year", "age")
        )
        spans = (
            range(band.start, int(min(band.start + band.width, OLDEST_AGE + 1)))
            for band in bands
            if isinstance(band, Band)
        )
        return cls(
            frozenset(sexes.intersection(SEXES)),
            frozenset(year.year for year in years if isinstance(year, Period)),
            frozenset(age for span in spans for age in span),
        )

    def lacks(self, other: "Coverage") -> str:
        """In words, what the other has and this does not; nothing if this has it all."""
        if sexes := sorted(other.sexes - self.sexes):
            return f"{' and '.join(sexes)} lives"
        if self.years and (years := other.years - self.years):
            return runs(years)
        return f"ages {runs(ages)}" if (ages := other.ages - self.ages) else ""


def without_workings(sheets: Sequence[SheetRead]) -> list[SheetRead]:
    """Leave out a pivot table or a sheet only partly understood, if others hold all that it has.

    Such a sheet holds the workings behind the others, and would only repeat some of their cells.
    """

    def is_pivot(part: SheetRead) -> bool:
        above = (text for facts in part.facts for text in (*facts.titles, *facts.headings))
        return is_derived([part.title, *above])

    def is_workings(part: SheetRead) -> bool:
        unclear = all(has(f.warnings, LEFT_OUT) and not f.headed for f in part.facts)
        if not part.facts or not (unclear or is_pivot(part)):
            return False
        others = [f for other in sheets if not is_pivot(other) for f in other.facts]
        clean = [facts for facts in others if not has(facts.warnings, LEFT_OUT)]
        return all(
            (alike := [other for other in clean if other.measure == facts.measure])
            and not Coverage.of(alike).lacks(Coverage.of([facts]))
            for facts in part.facts
        )

    return [
        SheetRead(part.sheet, [], leftovers_of(part.sheet, [])) if is_workings(part) else part
        for part in sheets
    ]


def refuse_hidden_tables(sheets: Sequence[SheetRead], options: Options) -> None:
    """A hidden sheet may hold old data. It is used only if it adds a measure or a sex."""
    visible = [part for part in sheets if not part.sheet.hidden and part.facts]
    for part in sheets if options.sheet is None else ():
        for facts in part.facts if part.sheet.hidden else ():
            alike = [f for other in visible for f in other.facts if f.measure == facts.measure]
            hidden_sexes, visible_sexes = Coverage.of([facts]).sexes, Coverage.of(alike).sexes
            if alike and (not hidden_sexes or not visible_sexes or hidden_sexes & visible_sexes):
                raise InputError(
                    f"{part.sheet.name} has a hidden sheet, {part.title!r}, that also holds a "
                    f"table. To leave it out, set the option {_only(visible)}; to use it, list it "
                    "there too."
                )


def _only(sheets: Sequence[SheetRead], option: str = "sheet") -> str:
    return f"{option}={','.join(part.title for part in sheets if part.facts)}"


def other_tables(sheets: Sequence[SheetRead], options: Options) -> list[Finding]:
    """Refuse a table by age that was not read and goes beyond those that were; warn of others."""
    tables_read = [facts for part in sheets for facts in part.facts]
    tables = [(part, part.leftovers.table) for part in sheets if not part.sheet.hidden]
    tables += [(part, facts.beside) for part in sheets for facts in part.facts]
    warnings = []
    for part, table in tables:
        if table is None or not _is_like(table, tables_read):
            continue
        if part.facts:
            advice = "give the range to read with an option such as cells=A1:E120"
        else:
            of_scale = tables_read[0].measure == "improvements"
            advice = "set the option " + (
                _only(sheets, "improvements_sheet" if of_scale else "sheet")
                if options.sheet is None
                else "sheet without it"
            )
        text = (
            f"there is a table by age at {table.place} whose headings are not known. To read it, "
            f"say what they stand for with the option columns{_as_rates(part, tables_read)}; to "
            f"leave it out, {advice}."
        )
        unread = Coverage(table.sexes.intersection(SEXES), table.years, frozenset(table.ages))
        if lacking := Coverage.of(tables_read).lacks(unread):
            raise InputError(f"the tables that can be read have nothing for {lacking}, but {text}")
        if not table.is_derived:
            warnings.append(doubtful(f"Not all of {part.sheet.name} is used: {text}", LEFT_OUT))
    return list(dict.fromkeys(warnings))


def _as_rates(part: SheetRead, tables: Sequence[Facts]) -> str:
    """The other way to read a sheet whose columns may each be a table of rates."""
    if part.facts or tables[0].measure not in (*RATES, None):
        return ""
    return f" or, if they are tables of q, set the options sheet={part.title} and measure=q"


def _is_like(table: OtherTable, tables: Sequence[Facts]) -> bool:
    """Whether it has the shape and the size of numbers to be more of what was read."""
    if any(facts.measure in COUNTS for facts in tables):
        return True
    if tables[0].measure == "improvements":
        years = len(Coverage.of(tables).years)
        return abs(table.median) < 0.25 * (tables[0].per or 1) and len(table.years) >= min(years, 5)
    scaled = any((facts.values > 1).any() for facts in tables)
    return table.median >= 0 and (table.median < 0.6 or scaled)


def with_sex_settled(
    tables: list[Facts], names: Sequence[Line], lines: Sequence[Line], options: Options
) -> list[Facts]:
    """Refuse a table whose sex a name or a footnote puts in doubt, unless the user has said it.

    A sex that the table itself gives, in a column or in its headings, is never in doubt.
    """
    sexes = Coverage.of(tables).sexes
    if len(sexes) > 1 or any("sex" in f.labels and not f.sex_from_text for f in tables):
        return tables
    # A footnote to a table of men may well say where the women are.
    lines = [line for line in lines if not sexes or len(line.text.split()) <= _BRIEF]
    stated = {
        line: hints[0].meaning
        for line in (*names, *lines)
        if len(line.text.split()) <= _SHORT and not suggested(line.text, Hint.DEPENDANTS)
        if not _ASIDE.search(line.text)
        if len(hints := suggested(line.text, Hint.SEX)) == 1 and hints[0].meaning in SEXES
    }
    others = [line for line, sex in stated.items() if sex not in sexes]
    if not others or (not sexes and len(set(stated.values())) > 1):
        return tables
    if options.sex is None:
        mentions = [f"{line.place} says {shortened(line.text)!r}" for line in stated]
        doubt = "may be for either sex" if sexes else "may be for one sex only"
        raise InputError(
            f"{tables[0].name} {doubt}: {examples(mentions, 3, '; ')}. Say which with sex=female "
            "or sex=male."
        )
    sex = Coded(np.zeros((1, 1), dtype=np.int64), [options.sex])
    return [replace(facts, labels={**facts.labels, "sex": sex}) for facts in tables]
