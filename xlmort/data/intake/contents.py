"""Everything that a source holds, measure by measure, and the account of what is not used."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd
from xlsxwriter.utility import xl_range

from xlmort.data.experience import age_label
from xlmort.data.intake.account import Account
from xlmort.data.intake.blocks import Block, blocks_in, frame_block, quick_block, unheaded_block
from xlmort.data.intake.caveats import heeded
from xlmort.data.intake.cubes import Cube, cube_of
from xlmort.data.intake.facts import COUNTS, RATES, Facts, facts_of
from xlmort.data.intake.headings import NotATable
from xlmort.data.intake.labels import Band, Period, subjects_of
from xlmort.data.intake.leftovers import Leftovers, Line, leftovers_of, text_of
from xlmort.data.intake.mapping import ColumnMap, as_chosen
from xlmort.data.intake.omissions import (
    Coverage,
    SheetRead,
    other_tables,
    refuse_hidden_tables,
    with_sex_settled,
    without_workings,
)
from xlmort.data.intake.options import Options
from xlmort.data.intake.sheets import Sheet, filled
from xlmort.data.intake.sources import Source, opened
from xlmort.errors import InputError
from xlmort.findings import Finding, note
from xlmort.names import choose, key, runs
from xlmort.strata import labels

IN_WORDS = {
    "exposure": "exposures",
    "initial": "initial exposures",
    "at risk": "exposures",
    "population": "population counts",
    "mu": "death rates",
    "rate": "rates",
    "q": "probabilities of death",
    "expectancy": "life expectancies",
    None: "numbers that it does not name",
}


@dataclass(frozen=True, eq=False)
class Contents:
    """The Facts of each measure. ``sheets`` says what each sheet gave, and what it did not."""

    source: Source
    options: Options
    by_measure: dict[str | None, list[Facts]]
    sheets: Sequence[SheetRead] = ()
    warnings: Sequence[Finding] = field(default_factory=tuple)

    @classmethod
    def of(
        cls,
        given: Any,
        options: Options,
        usual: str | None,
        name: str = "the table",
        columns: ColumnMap | None = None,
    ) -> "Contents":
        """Read a file, a folder, a zip, a DataFrame, a Sheet or a Block.

        ``columns`` is given by a caller that shares the option columns among several sources, and
        then itself refuses a heading that none of them has.
        """
        mapping = ColumnMap(options.columns) if columns is None else columns
        if isinstance(given, pd.Series):
            given = given.to_frame(given.name or "value")
        if isinstance(given, pd.DataFrame | Block):
            if options.cells:
                raise InputError("the option cells is for sheets and files; leave it out.")
            source = Source("", [])
            block = frame_block(given, name, mapping) if isinstance(given, pd.DataFrame) else given
            sheets = [_read_block(block, options, mapping, usual)]
        else:
            source = (
                given if isinstance(given, Source) else opened(given, options, usual or "deaths")
            )
            sheets = _read_sheets(source, options, mapping, usual)
        tables = [facts for part in sheets for facts in part.facts]
        if columns is None or not tables:
            mapping.refuse_unmet(part.sheet.name for part in sheets)
        if not tables:
            reasons = [part.reason for part in sheets]
            telling = [reason for reason in reasons if "no headings" not in reason]
            raise InputError(next(iter(telling + reasons), f"{source.path} has no sheets."))
        refuse_hidden_tables(sheets, options)
        warnings = other_tables(sheets, options)
        read = [part for part in sheets if part.facts]
        lines = [line for part in read for line in part.leftovers.lines]
        tables = with_sex_settled(tables, _names(read), lines, options)
        options = replace(options, group=None) if source.picked_group else options
        return cls(source, options, _by_measure(tables), sheets, warnings)

    @property
    def name(self) -> str:
        """The name of the source's file."""
        return next(iter(self.by_measure.values()))[0].name

    @property
    def is_life_table(self) -> bool:
        """Whether it is a life table, whose deaths and years lived were not observed."""
        return "survivors" in self.by_measure

    def first_of(self, *measures: str | None) -> Cube | None:
        """The first of these measures that it holds, for the chosen group if it has groups.

        What the text around the table says of its unit, exposure or years is heeded or refused.
        """
        present = [measure for measure in measures if measure in self.by_measure]
        if not present:
            return None
        tables = self.by_measure[present[0]]
        self._refuse_other_measures(tables, present[1:])
        cube = self._chosen_group(cube_of(tables, self.options.spread_unknown))
        hidden = [
            note(f"The sheet {part.title!r} of {self.name} is hidden, but is used.")
            for part in self._sheets_of(tables)
            if part.sheet.hidden
        ]
        hidden += [n for part in self._sheets_of(tables) for n in part.sheet.about_hidden_parts()]
        cube = replace(cube, warnings=(*cube.warnings, *hidden, *self.warnings))
        return heeded(cube, self._lines_about(tables), self.options)

    def _chosen_group(self, cube: Cube) -> Cube:
        groups, wanted = labels(cube.strata, "group"), self.options.group
        if wanted is None or not groups or key(wanted) == key(cube.facts.group_heading):
            return cube
        group = choose(wanted, groups, "group")
        cube = cube.part([stratum.group == group for stratum in cube.strata])
        return cube if cube.facts.measure in COUNTS else cube.without_blank_ends()

    def _refuse_other_measures(self, tables: list[Facts], others: Sequence[str | None]) -> None:
        """Refuse a source in which another of the measures covers what the first does not.

        One table may hold q and another mu. To read the first alone would lose the second.
        """
        measure, covered = tables[0].measure, Coverage.of(tables)
        for other in others:
            others_cover = Coverage.of(self.by_measure[other])
            if other not in (*RATES, None):
                others_cover = replace(others_cover, years=covered.years, ages=covered.ages)
            if covered.sexes == others_cover.sexes or not covered.sexes or not others_cover.sexes:
                others_cover = replace(others_cover, sexes=covered.sexes)
            if lacking := covered.lacks(others_cover):
                raise InputError(
                    f"{self.name} has {IN_WORDS.get(measure, measure)}, but for {lacking} only "
                    f"{IN_WORDS.get(other, other)} ({self.by_measure[other][0].where(0, 0)}). "
                    "Give them alike, or choose with the option sheet, cells or columns."
                )

    def _sheets_of(self, tables: Sequence[Facts]) -> list[SheetRead]:
        return [part for part in self.sheets if any(f.sheet is part.sheet for f in tables)]

    def _lines_about(self, tables: Sequence[Facts]) -> list[Line]:
        """The text on these tables' sheets and on any sheet of notes, and the sheets' names."""
        sources = self._sheets_of(tables)
        notes = [p for p in self.sheets if not (p.facts or p.leftovers.numbers or p.sheet.hidden)]
        lines = [line for part in sources for line in part.leftovers.lines]
        labels = {_table_label(line.text) for line in (*lines, *_names(sources))}
        lines += [
            line
            for part in notes
            for line in part.leftovers.lines
            # An entry in a list of contents is about its own table.
            if not (label := _table_label(line.text))
            or label in labels
            or tables[0].measure in subjects_of(line.text).get("measure", ())
        ]
        return [*lines, *(line for facts in tables for line in facts.lines), *_names(sources)]

    def holds(self, cube: Cube) -> bool:
        """Whether the cube came from here."""
        return bool(self._sheets_of([cube.facts]))

    def account(self, *cubes: Cube | None) -> Account:
        """All of the source that these cubes do not use."""
        account = Account(self.name).leaving("sheet", *self.source.other_sheets)
        if self.options.cells:
            top, left, bottom, right = self.options.cells
            account = account.leaving(
                "table", f"outside {xl_range(top, left, bottom - 1, right - 1)}"
            )
        for part in self.sheets:
            lines = [line.text for line in part.leftovers.lines]
            if part.facts:
                place = f"{part.title}!" if part.title else ""
                numbers = [place + part.leftovers.numbers] if part.leftovers.numbers else []
                account = account.leaving("table", *numbers).leaving("line", *lines)
            elif part.leftovers.numbers:
                account = account.leaving("sheet", part.title)
            else:
                account = account.mentioning("sheet", part.title)
        used = [cube.origin for cube in cubes if cube]
        for measure, tables in self.by_measure.items():
            for facts in tables:
                account += facts.account
                if cubes and measure not in used:
                    account = account.leaving(*facts.named_as)
        return account

    def describe(self) -> str:
        """What it holds, to follow its name in a refusal."""
        what = " and ".join(IN_WORDS.get(m, str(m)) for m in self.by_measure)
        every = [facts for tables in self.by_measure.values() for facts in tables]
        bands = sorted({b for f in every for b in f.labels["age"].labels if isinstance(b, Band)})
        years = {
            p.year
            for f in every
            if "year" in f.labels
            for p in f.labels["year"].labels
            if isinstance(p, Period)
        }
        ages = f"ages {bands[0].start} to {age_label(*bands[-1])}" if bands else "all ages together"
        born = "born " if every[0].by_cohort else ""
        when = f" {born}in {runs(years)}" if years else ""
        return (
            f"{self.name} holds {'a life table' if self.is_life_table else what}, for {ages}{when}"
        )

    def reading(self) -> dict[str, list[str]]:
        """How its tables were read. ``account`` says what was not."""
        return merged(facts.reading for tables in self.by_measure.values() for facts in tables)


def merged(readings: Iterable[Any]) -> dict[str, list[str]]:
    """Several accounts of reading as one, with nothing said twice."""
    texts_by_item: dict[str, list[str]] = {}
    for reading in readings:
        for item, texts in reading.items():
            texts_by_item[item] = list(
                dict.fromkeys([*texts_by_item.get(item, ()), *filter(None, texts)])
            )
    return {item: texts for item, texts in texts_by_item.items() if texts}


def _by_measure(tables: Sequence[Facts]) -> dict[str | None, list[Facts]]:
    return {
        m: [f for f in tables if f.measure == m] for m in dict.fromkeys(f.measure for f in tables)
    }


def _table_label(text: str) -> str:
    """The number of the table that a line starts by naming, as "Table 3a: Population" does."""
    match = re.match(r"(?i)(?:tab[a-z]*|figure|chart)\W*(\d+(?:\.\d+)?[a-z]?)\b", text)
    return match[1].lower() if match else ""


def _names(sheets: Sequence[SheetRead]) -> list[Line]:
    """The names of some sheets and of their file, which may say what they hold."""
    titles = [Line(part.title, "the sheet's name") for part in sheets if part.title]
    files = [Line(name, "the file's name") for part in sheets for name in part.sheet.names[-1:]]
    return list(dict.fromkeys(titles + files))


def _read_sheets(
    source: Source, options: Options, columns: ColumnMap, usual: str | None
) -> list[SheetRead]:
    if any(s.names[:1] in (("RFR_spot_no_VA",), ("RFR_spot_with_VA",)) for s in source.sheets):
        raise InputError(f"{source.path} holds EIOPA's interest rates, which read_curve reads.")
    read = []
    for sheet in source.sheets:
        try:
            read.append(_read_sheet(as_chosen(sheet, options, columns), options, columns, usual))
        except InputError as error:
            if len(source.sheets) == 1:
                raise
            hidden = "hidden " if sheet.hidden else ""
            raise InputError(
                f"{error} To leave the {hidden}sheet {sheet.names[0]!r} out, list the others in "
                "the option sheet."
            ) from None
    return without_workings(read)


def _read_block(block: Block, options: Options, columns: ColumnMap, usual: str | None) -> SheetRead:
    """A block that is all of its source, but for its titles."""
    titles = next(iter(block.titles[1:]), ())
    lines = (Line(text_of(row).strip(), block.sheet.where(i, 0)) for i, row in enumerate(titles))
    leftovers = Leftovers(tuple(line for line in lines if line.text))
    try:
        return SheetRead(block.sheet, facts_of(block, options, columns, usual), leftovers)
    except NotATable as reason:
        return SheetRead(block.sheet, [], leftovers, str(reason))


def _read_sheet(sheet: Sheet, options: Options, columns: ColumnMap, usual: str | None) -> SheetRead:
    # Whatever stops the quick way is met again in the slow one, which knows notes from faults.
    with suppress(InputError):
        if (block := quick_block(sheet)) and (
            part := _read_block(block, options, columns, usual)
        ).facts:
            return part
    tables: list[Facts] = []
    read, reasons, lost = [], [], []
    for block in blocks_in(sheet) or unheaded_block(sheet):
        try:
            tables += facts_of(block, options, columns, usual)
            read.append(block)
        except NotATable as reason:
            reasons.append(str(reason))
            # A few lines above the first table may be about it; anything more is lost data.
            if len(block.columns[0]) > (0 if tables else 3):
                lost.append(
                    f"the table at {block.where(0, 0)} cannot be read: {reason} To leave it out, "
                    "give the range to read with an option such as cells=A1:E120."
                )
    if tables and lost:
        raise InputError(lost[0])
    first = next(filter(None, map(filled, sheet.rows)), [])[:8]
    reasons.append(
        f"{sheet.name} has no headings that are known, such as year, age, sex, deaths and "
        f"exposure. It starts with {', '.join(repr(str(c)[:30]) for c in first) or 'nothing'}. Say "
        "what its headings stand for with an option such as columns=Age attained: age."
    )
    return SheetRead(sheet, tables, leftovers_of(sheet, read), "" if tables else reasons[0])
