"""What the titles above a table, and the names of its sheet and file, say of it."""

import re
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from xlmort.data.intake.account import shortened
from xlmort.data.intake.blocks import Block
from xlmort.data.intake.headings import NotATable
from xlmort.data.intake.labels import Period, dimension_of, heading_of, subjects_of
from xlmort.data.intake.leftovers import text_of
from xlmort.data.intake.sheets import Rows, is_empty
from xlmort.data.intake.suggestions import Hint, suggested
from xlmort.errors import InputError
from xlmort.names import words

_SUFFIXES = re.compile(r"(\.[A-Za-z]{2,4})+$")
_HEAD = 200


class Titles:
    """A table's titles and names.

    The nearest that mentions just one measure, sex or year is believed.
    """

    def __init__(self, block: Block, unused_columns: Sequence[Any]) -> None:
        self._block, self._unused = block, unused_columns
        self.is_hmd = block.sheet.form.startswith("HMD")
        levels = [[text for row in rows if (text := text_of(row).strip())] for rows in block.titles]
        self.lines = list(dict.fromkeys(text for level in levels for text in level))
        self._nearest = next(filter(None, levels), [])[-2:]
        self._text = " ".join(self.lines)

    @cached_property
    def _levels(self) -> list[dict[str, set[Any]]]:
        *sheet_names, file = self._block.sheet.names or ("",)
        # Some exports repeat their title in a column.
        heads = ({*column[:_HEAD]} for column in self._unused if column.dtype.kind not in "iufM")
        repeated = [str(*cells) for cells in heads if len(cells) == 1]
        named = _name(_SUFFIXES.sub("", file))
        # A file is as often named for the year in which it was made.
        named.pop("year", None)
        constant = {
            k: v for k, v in subjects_of(" . ".join(repeated)).items() if k in ("measure", "timing")
        }
        subtitle, *titles = [*map(_subjects, self._block.titles)] or [{}]
        sheets = [*map(_name, sheet_names)]
        return [
            subtitle,
            *({"year": s["year"]} for s in sheets if "year" in s),
            *titles,
            *sheets,
            constant,
            named,
        ]

    def one(self, what: str) -> Any:
        """The measure, sex, year, age, scale or day of counting; None if none is said."""
        return next((next(iter(s[what])) for s in self._levels if len(s.get(what, ())) == 1), None)

    @property
    def country(self) -> str:
        """The country of an HMD file."""
        match = re.match(r"\s*([^,]+),\s*(Death|Exposure|Population|Life)", self._text)
        return match[1] if match and self.is_hmd else ""

    def sex(self, stated: str | None) -> str | None:
        """The sex of the lives in the table, who may be the spouses of those that a title names."""
        named: str | None = self.one("sex")
        for text in (*self.lines, *self._block.sheet.names) if named else ():
            if [hint.meaning for hint in suggested(text, Hint.SEX)] != [named]:
                continue
            if sex := _sex_of_the_lives(text):
                return sex
            if stated is None:
                raise InputError(
                    f"{self._block.sheet.name} says {shortened(text)!r}, which leaves the sex of "
                    "its lives in doubt. Say which with sex=female or sex=male."
                )
            return stated
        return named

    def refuse_expected_deaths(self, headed: bool) -> None:
        """Refuse deaths that a title calls expected.

        If they are ``headed``, only a brief title counts.
        """
        for text in self._nearest or self._block.sheet.names[: -1 if headed else None]:
            observed = re.search(r"(?i)actual|(?<!not )observed|\ba ?/ ?e\b", text)
            if (
                suggested(text, Hint.EXPECTED)
                and not observed
                and not (headed and len(text.split()) > 3)
            ):
                raise NotATable(
                    f"{self._block.sheet.name} says {shortened(text)!r}, so its deaths were not "
                    "observed. If they were, set the option measure=deaths."
                )

    @property
    def cohorts_across(self) -> bool:
        """Whether the headings say that the years among them are years of birth."""
        cells = [cell for row in self._block.headings for cell in row]
        return any(
            dimension_of(cell) == "cohort" or "birth" in words(cell)
            for cell in cells
            if suggested(cell, Hint.COHORT)
        )

    @property
    def is_genesis(self) -> bool:
        """Whether it is an export of the German statistical office's database."""
        return bool(re.search(r"Tabelle: \d{5}-\d{4}", self._text))

    @property
    def of_cohorts(self) -> bool:
        """Whether an HMD file's years are years of birth."""
        text = self._text.strip() or " ".join(self._block.sheet.names)
        return bool(re.search(r"(?i:cohort|coh_)|(?<![A-Za-z])c(Mx|Exposures)", text))


def _sex_of_the_lives(text: str) -> str | None:
    """The sex of the lives in a table whose title names one sex, or None if it is in doubt.

    >>> _sex_of_the_lives("Widows of male pensioners"), _sex_of_the_lives("Excluding women")
    ('female', None)
    """
    (sex,), title = suggested(text, Hint.SEX), " ".join(words(text))
    if re.search(rf"\b(?:excl\w*|except|without|not|no) {sex.words}", title):
        return None
    if not (dependants := suggested(text, Hint.DEPENDANTS)):
        return str(sex.meaning)
    kind = dependants[0]
    # "Female dependants" and "Spouses (female)" give the lives' own sex, and so does "Male
    # pensioners, excluding dependants".
    gives_their_sex = (
        rf"{sex.words} {kind.words}|(?:{kind.words} {sex.words}|(?:excl\w*|without) {kind.words})"
    )
    if re.search(gives_their_sex, title) or sex.meaning == kind.meaning:
        return str(sex.meaning)
    return None if re.search(r"\b(?:and|with|incl\w*|plus)\b|&", text.lower()) else kind.meaning


def _name(name: str) -> dict[str, set[Any]]:
    """What a name mentions.

    A whole name may be a word that only a heading could be, such as Dxt.
    """
    meaning = heading_of(name) or {}
    return subjects_of(name) | {what: {label} for what, label in meaning.items() if what != "age"}


def _subjects(rows: Rows) -> dict[str, set[Any]]:
    lines = [text_of(row) for row in rows]
    subjects = subjects_of(" , ".join(lines))
    # Only the first line that has a year: later ones date the source.
    years = (
        subjects_of(line).get("year")
        for line in lines
        if not re.search(r"(?i)source|extract|update|modif|export|creat|generat", line)
    )
    subjects["year"] = next(filter(None, years), set())
    for row, line in zip(rows, lines, strict=True):
        cells = [cell for cell in row if not is_empty(cell)]
        meaning = heading_of(cells[-1]) or {} if cells else {}
        if len(cells) == 2 and (what := dimension_of(cells[0])) in meaning:
            subjects[str(what)] = {meaning[str(what)]}
        elif len(cells) == 1 and len(rows) == 1 and not isinstance(meaning.get("year"), Period):
            subjects |= _name(line)
    return subjects
