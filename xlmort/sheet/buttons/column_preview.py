"""How the columns of an extract will be read, for the user to see and to correct."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from xlmort.data.extracts.mapping import suggest_columns
from xlmort.data.extracts.reading import read_records
from xlmort.data.extracts.records import Records
from xlmort.data.intake.account import shortened
from xlmort.data.intake.member_lists.headings import column_name
from xlmort.data.intake.options import Options
from xlmort.data.intake.sheets import Rows, is_empty
from xlmort.data.intake.sources import opened
from xlmort.errors import InputError
from xlmort.files import PathLike
from xlmort.findings import serious
from xlmort.names import key

# The headings are looked for in this many rows at the top of each sheet.
_TOP_ROWS = 60
# The options of read_records that are about what the cells say, and not about finding them.
_OF_THE_CONTENTS = ("date", "dead_amounts", "revaluation")


class Column(NamedTuple):
    """A column of an extract. ``meaning`` is blank unless it is a standard column or is mapped."""

    heading: str
    meaning: str
    examples: str
    use: str

    def __str__(self) -> str:
        examples = f" ({self.examples})" if self.examples else ""
        return f"{self.heading}: {self.meaning or self.use}{examples}"


@dataclass(frozen=True)
class Preview:
    """An extract's columns, with its records or else the reason that it cannot be read.

    ``mapping`` is what to keep in the workbook: every heading, with its meaning or a blank.
    """

    columns: tuple[Column, ...]
    mapping: dict[str, str]
    records: Records | None
    refusal: InputError | None

    @classmethod
    def of(cls, path: PathLike, kept: Mapping[str, Any], given: Mapping[str, Any]) -> "Preview":
        """Read a file by the options that a workbook keeps, and by any just given."""
        stated = mapped_columns(kept) | mapped_columns(given)
        options = {name: value for name, value in {**kept, **given}.items() if name != "columns"}
        tops = _top_rows(path, options)
        present = {key(cell) for rows in tops for row in rows for cell in row}
        # A heading that was kept from another year may be gone. One just typed must be there.
        applying = dict(
            pair
            for name, pair in stated.items()
            if name in present or name in mapped_columns(given)
        )
        records, refusal = None, None
        try:
            records = read_records(path, applying or None, **options)
        except InputError as error:
            refusal = error
        try:
            finding = {name: v for name, v in options.items() if name not in _OF_THE_CONTENTS}
            suggested = suggest_columns(path, applying or None, **finding)
            columns = tuple(Column(*row) for row in suggested.itertuples(index=False))
        except InputError:
            columns = _by_headings_alone(tops, stated)
        meanings = {column.heading: column.meaning for column in columns if column.meaning}
        if records is not None and not _reads_alike(path, meanings, options, records):
            meanings = {}
        mapping = {key(c.heading): (c.heading, meanings.get(c.heading, "")) for c in columns}
        mapping |= {
            name: pair for name, pair in stated.items() if name not in mapped_columns(given)
        }
        # A mistyped heading is refused, and is not kept to be warned of every year.
        mapping |= {
            name: pair for name, pair in mapped_columns(given).items() if records or name in present
        }
        return cls(columns, dict(mapping.values()), records, refusal)

    def __str__(self) -> str:
        return "\n".join(["Its columns, and how each is read:", *map(str, self.columns)])


def mapped_columns(options: Mapping[str, Any]) -> dict[str, tuple[str, str]]:
    """The headings and meanings in the option columns, by a key that ignores case and spaces."""
    pairs = Options.from_options({"columns": options.get("columns") or None}, "").columns
    return {key(heading): (heading, meaning) for heading, meaning in pairs}


def headings_in(path: PathLike, options: Mapping[str, Any]) -> dict[str, str]:
    """The headings of any file, each with a few of the cells below it; none if it has no table."""
    try:
        columns = _by_headings_alone(_top_rows(path, options), {})
    except InputError:
        return {}
    return {column.heading: column.examples for column in columns if len(columns) > 1}


def sheets_in(path: PathLike) -> list[str]:
    """The names of a workbook's sheets. Any other file has one at most."""
    try:
        return [sheet.names[0] for sheet in opened(path, Options()).sheets if sheet.names]
    except InputError:
        return []


def _top_rows(path: PathLike, options: Mapping[str, Any]) -> list[Rows]:
    for_file = Options.from_options({name: options.get(name) for name in ("sheet", "encoding")}, "")
    sheets = opened(path, for_file, "members").sheets
    return [(sheet.head or sheet.rows)[:_TOP_ROWS] for sheet in sheets]


def _by_headings_alone(
    tops: Sequence[Rows], stated: Mapping[str, tuple[str, str]]
) -> tuple[Column, ...]:
    """The columns of a table that the reader cannot find. Its headings are the first full row."""

    def width(row: Sequence[Any]) -> int:
        return sum(not is_empty(cell) for cell in row)

    rows: Rows = max(tops, key=lambda rows: max(map(width, rows), default=0), default=[])
    widest = max(map(width, rows), default=0)
    top = next((i for i, row in enumerate(rows) if width(row) == widest), 0)
    columns = []
    for j, cell in enumerate(rows[top] if rows else ()):
        if not is_empty(cell):
            below = [row[j] for row in rows[top + 1 : top + 3] if j < len(row)]
            meaning = stated[key(cell)][1] if key(cell) in stated else column_name(cell, ()) or ""
            examples = "; ".join(shortened(_as_typed(example)) for example in below)
            columns.append(Column(_as_typed(cell), meaning, examples, "not recognised"))
    return tuple(columns)


def _as_typed(cell: Any) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else "" if cell is None else str(cell).strip()


def _reads_alike(
    path: PathLike, meanings: Mapping[str, str], options: Mapping[str, Any], records: Records
) -> bool:
    """Whether stating the reader's guesses changes nothing, and silences none of its doubts."""
    with suppress(InputError):
        stated = read_records(path, dict(meanings) or None, **options)
        as_many = len(serious(stated.warnings)) >= len(serious(records.warnings))
        return as_many and stated.fingerprint() == records.fingerprint()
    return False
