"""What the columns that a table does not use suggest of those that it does."""

import re
from collections.abc import Sequence

import numpy as np

from xlmort.data.intake.blocks import Block
from xlmort.data.intake.headings import Column, Headings
from xlmort.data.intake.labels import dimension_of, heading_of, subjects_of
from xlmort.data.intake.leftovers import Line, OtherTable, table_by_age, text_of
from xlmort.data.intake.mapping import column_name
from xlmort.data.intake.spelling import distinct, is_numeric, spelt
from xlmort.data.intake.suggestions import Hint, suggested
from xlmort.data.intake.vocabulary import WOMENS_MEASURES
from xlmort.errors import InputError
from xlmort.findings import LEFT_OUT, Finding, doubtful
from xlmort.names import plain, words
from xlmort.strata import SEXES, sex_of

_MOST_TEXTS, _ROWS_SEARCHED = 40, 250
_SELECT = re.compile(r"[qlm] ?_?\{?\[x|\bq_?[({]?x ?\+ ?\d|\b(?:select|ultimate|ult|dur\w* ?\d)")
# Columns that are worked out from the numbers, and are no second table of them.
_DERIVED = re.compile(
    r"\b(?:share|proportion|ratio|lower|upper|ci|se|sd|error|variance|log|ln|diff\w*|crude|raw|"
    r"expected|flags?|notes?|code)\b|[%/]"
)
_NOT_OBSERVED = re.compile(
    r"\b(?:superseded|deleted|void|cancell?ed|excluded?|duplicate|obsolete|projected|projection|"
    r"forecast|expected|budget)\b"
)
_UNIT_HEADING = re.compile(r"\b(?:units?|scale|multipl\w+|einheit|enhed|unite|eenheid)\b")


def texts_in(block: Block, headings: Headings) -> list[Line]:
    """The headings that the user renamed or that name an age, and the text in unused columns."""
    name = block.sheet.name
    places = {*headings.mapped, *(j for what, (j, _) in headings.keys.items() if what == "age")}
    places -= {column.place for column in headings.unused}
    lines = [
        Line(
            _with_its_measure(headings, j),
            f"the heading of {column_name(block.left + j)} of {name}",
        )
        for j in sorted(places)
    ]
    for column in headings.unused:
        if column.ignored:
            continue
        of_units = _UNIT_HEADING.search(" ".join(words(column.title)))
        if is_numeric(column.cells) and not of_units:
            continue
        labels = distinct(column.cells)[1]
        for cell in labels if len(labels) <= _MOST_TEXTS else [*labels[:20], *labels[-20:]]:
            text = _as_unit(cell) if of_units else cell
            if isinstance(text, str) and re.search(r"[^\W\d]|[%‰']", text):
                lines.append(Line(text.strip(), name, column.title))
    return lines


def _with_its_measure(headings: Headings, j: int) -> str:
    """A renamed heading with its measure added, as it is about its own column alone."""
    title, measure = headings.titles[j], headings.values.get(j, {}).get("measure")
    word = {"q": "qx", "mu": "mx", "initial": "exposure", "at risk": "exposure"}.get(
        str(measure), measure
    )
    named = subjects_of(title).get("measure", set())
    return title if measure is None or measure in named else f"{title} [{word}]"


def _as_unit(cell: object) -> object:
    """The codes of a column of units, in words."""
    code = plain(cell).strip().removesuffix(".0")
    codes = {"ths": "thousands", "k": "thousands", "1000": "thousands", "1000000": "millions"}
    return codes.get(code, cell)


def refuse_statuses(lines: Sequence[Line], headings: Headings) -> None:
    """Refuse an unused column that marks some rows as not observed, since all rows are read."""
    for column in headings.unused:
        texts = [line for line in lines if line.column == column.title]
        for line in texts:
            if len(line.text.split()) <= 2 and _NOT_OBSERVED.search(plain(line.text)):
                raise InputError(
                    f"in {line.place}, the column {column.title!r} marks rows as {line.text!r}, so "
                    "they may not be meant. To choose some rows, set the options "
                    f"columns={column.title}: group and group; to read them all, set "
                    f"columns={column.title}: ignore."
                )


def table_beside(block: Block, headings: Headings) -> OtherTable | None:
    """A second table by age, if one stands to the right of the columns that are used."""
    last = max([*headings.values, *(j for j, _ in headings.keys.values())])
    filled = {column.place for column in headings.unused}
    gap = next((j for j in range(last + 1, len(block.columns)) if j not in filled), None)
    columns = [column for column in headings.unused if gap and column.place > gap]
    columns = [column for column in columns if not column.ignored]
    if len(columns) < 2:
        return None
    cells = np.array([[c.title, *c.cells[:_ROWS_SEARCHED]] for c in columns], dtype=object).T
    above = [str(cell) for row in block.banners for cell in row[gap:] if isinstance(cell, str)]
    return table_by_age(cells, block.where(0, columns[0].place), above)


def check_unused(
    block: Block, headings: Headings, measure: str | None, sexes: Sequence[str]
) -> list[Finding]:
    """Refuse numbers that seem to be the other sex's or a select table's; warn of other doubts."""
    name, warnings = block.sheet.name, []
    of_rates = measure in ("q", "mu", "rate", "survivors", None)
    ours = {"at risk": "etr", "initial": "initial exposure", None: "q"}.get(measure, measure)
    for column in headings.unused:
        if not column.numeric or column.ignored:
            continue
        title, text = column.title, plain(column.title).replace("_", " ")
        ignore = f"to leave it out, set columns={title}: ignore."
        derived = _DERIVED.search(text) or suggested(title, Hint.EXPECTED)
        named = _measures_in(title)
        lacking = _sexes_in(title) - set(sexes)
        if len(lacking) == 1 and not derived and (measure in named or not named):
            sex = lacking.pop()
            if (sexes or of_rates) or (measure == "deaths" and named):
                raise InputError(
                    f"in {name}, the column {title!r} seems to be for {sex} lives, but its heading "
                    "is not known. To read it, say what each column holds with an option such as "
                    f"columns={title}: {ours} {sex}; {ignore}"
                )
        if of_rates and _SELECT.search(plain(title)):
            raise InputError(
                f"in {name}, the column {title!r} seems to belong to a select table. Head the "
                f"columns as in q[x], q[x]+1, qx+2, and give them to read_basis; or, {ignore}"
            )
        across = {"year", "age"}.intersection(headings.across)
        if across and column.place >= min(headings.values) - 1 and not _is_known(title):
            text = f"In {name}, the numbers under {title!r} are not used, as that is no "
            warnings.append(doubtful(f"{text}{min(across)}.", LEFT_OUT))
        elif of_rates and len(sexes) < 2 and not derived and not _is_known(title):
            if measure not in named and not _rises_like_mortality(column):
                continue
            text = f"In {name}, the column {title!r} is not used, but may be a second table. To "
            text += f"read it instead, set the option columns={title}: {ours}; {ignore}"
            warnings.append(doubtful(text, LEFT_OUT))
    return warnings


def _rises_like_mortality(column: Column) -> bool:
    """Whether its numbers are all small and, taken as a whole, grow with age."""
    spellings = ((spelt(cell, ".") or spelt(cell, ",")) for cell in column.cells[:_ROWS_SEARCHED])
    numbers = np.array([number for number in spellings if number and number > 0])
    if numbers.size < 4 or numbers.max() > 1:
        return False
    first, second = np.array_split(numbers, 2)
    return bool(np.median(second) > 1.2 * np.median(first))


def both_sexes(headings: Headings, columns: Sequence[int]) -> list[str]:
    """The headings of those columns that are left out as the sum of the sexes beside them."""
    by_sex = [j for j in columns if headings.values[j].get("sex") in SEXES]
    return [headings.titles[j] for j in columns if by_sex and j not in by_sex]


def check_used(block: Block, headings: Headings, columns: Sequence[int]) -> list[Finding]:
    """Warn of a column that may be the other sex's, and of rows that may be a second table."""
    name, warnings = block.sheet.name, []
    sexes = {headings.values[j].get("sex") for j in columns}
    if None in sexes and len(sexes.intersection(SEXES)) == 1:
        j = next(j for j in columns if "sex" not in headings.values[j])
        title, (other,) = headings.titles[j], set(SEXES) - sexes
        text = (
            f"In {name}, the column {title!r} is taken to be for both sexes together, and is not "
            f"used. If it is for {other} lives, set the option columns={title}: {title} {other}."
        )
        warnings.append(doubtful(text, LEFT_OUT))
    used = [*headings.values, *(j for j, _ in headings.keys.values())]
    for row in block.titles[0][-1:] if block.continued else ():
        cells = [row[j] for j in used]
        if all(isinstance(cell, str) and 0 < len(cell.split()) < 5 for cell in cells):
            text = (
                f"The rows from {block.where(0, 0)} stand under {text_of(row)!r}, but are read "
                "under the first headings. Say what those words stand for with the option columns."
            )
            warnings.append(doubtful(text))
    return warnings


def _is_known(title: str) -> bool:
    return heading_of(title) is not None or dimension_of(title) is not None


def _measures_in(title: str) -> set[str]:
    single = ((heading_of(word) or {}).get("measure") for word in words(title))
    return subjects_of(title).get("measure", set()) | set(filter(None, single))


def _sexes_in(title: str) -> set[str]:
    sexes = {hint.meaning for hint in suggested(title, Hint.SEX, Hint.DEPENDANTS)}
    title_words = words(title)
    if WOMENS_MEASURES.keys() & set(title_words) - {"my"}:
        sexes.add("female")
    if len(title_words) <= 3:
        sexes |= {sex_of(word) for word in title_words if word in ("f", "m")}
    return sexes.intersection(SEXES)
