"""The Society of Actuaries' two formats for a table, XTbML and CSV, parsed into one form.

Nothing is interpreted here. ``soa_tables.py`` works out what the numbers are.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from xlmort.archives import refuse_entities
from xlmort.data import columns
from xlmort.data.intake.sheets import Rows, filled, is_empty
from xlmort.errors import InputError
from xlmort.names import key

_CSV_CORNER = "Row\\Column"
_CSV_AXIS = "row,column(ifapplicable)>"


@dataclass(frozen=True, eq=False)
class SoaTable:
    """One table in a file of the Society of Actuaries.

    ``values`` is a Series along the one axis, or a DataFrame with the first axis down.

    ``axes`` has the name of each axis with its type, and may be empty.
    """

    description: str
    axes: tuple[str, ...]
    scaling_factor: float
    values: Any


@dataclass(frozen=True, eq=False)
class SoaFile:
    """A file of the Society of Actuaries, with its tables.

    ``name`` is the file's, and ``title`` the table's own.
    """

    name: str
    title: str
    description: str
    content: str
    tables: list[SoaTable]


def parse_xtbml(data: bytes, name: str) -> SoaFile:
    """Read the bytes of a file in XTbML, the Society of Actuaries' XML format."""
    refuse_entities(data, name)
    try:
        root = ElementTree.fromstring(data)
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise _damaged(name, error) from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag != "XTbML":
        raise InputError(f"{name} is XML, but not the Society of Actuaries' XTbML.")
    return SoaFile(
        name,
        _tidy(root.findtext(".//TableName")) or name,
        _tidy(root.findtext("ContentClassification/TableDescription")),
        _tidy(root.findtext(".//ContentType")),
        [_xml_table(table, name) for table in root.iter("Table")],
    )


def _xml_table(table: ElementTree.Element, name: str) -> SoaTable:
    lines = table.findall("Values/Axis")
    if not lines or table.find("Values/Axis/Axis[@t]") is not None:
        raise _damaged(name, "a table must have values along one axis or two")
    rows = [_line(((y.get("t"), y.text) for y in line.iter("Y")), name) for line in lines]
    two_axes = len(lines) > 1 or "t" in lines[0].attrib
    values = _frame(rows, [line.get("t") for line in lines], name) if two_axes else _series(rows[0])
    return SoaTable(
        _tidy(table.findtext(".//TableDescription")),
        tuple(
            _tidy(f"{axis.findtext('AxisName', '')} {axis.findtext('ScaleType', '')}")
            for axis in table.iter("AxisDef")
        ),
        _scaling_factor(table.findtext(".//ScalingFactor"), name),
        values,
    )


def is_soa_csv(rows: Rows) -> bool:
    """Whether these rows are laid out as the Society exports a table to CSV or to Excel."""
    return any(len(row) > 0 and str(row[0]) == _CSV_CORNER for row in rows)


def parse_soa_csv(rows: Rows, name: str) -> SoaFile:
    """Read the rows of a CSV file of the Society of Actuaries.

    Lines of the form "Label:, text" come before each table's values.
    """
    rows = [row for row in map(filled, rows) if row]
    first: dict[str, list[Any]] = {}
    latest: dict[str, list[Any]] = {}
    tables, end = [], 0
    for start, (label, *cells) in enumerate(rows):
        if label == _CSV_CORNER:
            end = start + 1
            while end < len(rows) and columns.as_number(rows[end][0]) is not None:
                end += 1
            tables.append(_csv_table(latest, cells, rows[start + 1 : end], name))
        elif start >= end:
            if tables and columns.as_number(label) is not None:
                raise _damaged(name, f"the row that starts with {label} is in no table")
            latest[key(label)] = cells
            first.setdefault(key(label), cells)
    title, description, content = (
        _tidy(*first.get(label, [])[:1])
        for label in ("tablename:", "tabledescription:", "contenttype:")
    )
    return SoaFile(name, title or name, description, content, tables)


def _csv_table(about: dict[str, list[Any]], across: list[Any], rows: Rows, name: str) -> SoaTable:
    if not rows or not across or max(map(len, rows)) > len(across) + 1:
        raise _damaged(name, "a table has no values, or values with no heading")
    padded = [[*row[1:], *[None] * (len(across) + 1 - len(row))] for row in rows]
    down = [row[0] for row in rows]
    lines = [_line(zip(down, cells, strict=True), name) for cells in zip(*padded, strict=True)]
    names, types = (about.get(f"{_CSV_AXIS}{part}:", []) for part in ("axisname", "scaletype"))
    return SoaTable(
        _tidy(*about.get("tabledescription:", [])[:1]),
        tuple(
            _tidy(" ".join(map(str, names[axis : axis + 1] + types[axis : axis + 1])))
            for axis in range(max(len(names), len(types)))
        ),
        _scaling_factor(next(iter(about.get("scalingfactor:", [])), None), name),
        _series(lines[0]) if len(lines) == 1 else _frame(lines, across, name).T,
    )


def _series(line: dict[int, float]) -> pd.Series:
    return pd.Series(line, dtype=float).sort_index()


def _frame(lines: list[dict[int, float]], labels: list[Any], name: str) -> pd.DataFrame:
    return pd.DataFrame(lines, _labels(labels, name), dtype=float).sort_index().sort_index(axis=1)


def _line(pairs: Iterable[tuple[Any, Any]], name: str) -> dict[int, float]:
    listed = list(pairs)
    labels = _labels([label for label, _ in listed], name)
    cells = [cell for _, cell in listed]
    values = columns.amounts(cells, "a value", lambda row: f"at {labels[row]} in {name}")
    return dict(zip(labels, values.tolist(), strict=True))


def _labels(cells: list[Any], name: str) -> list[int]:
    """The ages, durations or years along an axis."""
    labels: dict[int, None] = {}
    for cell in cells:
        number = (
            float(cell) if isinstance(cell, str) and cell.isdecimal() else columns.as_number(cell)
        )
        if number is None or not number.is_integer() or not 0 <= number < 10_000:
            raise _damaged(name, f"{cell!r} is no age, duration or year")
        if int(number) in labels:
            raise _damaged(name, f"an axis has {number:g} twice")
        labels[int(number)] = None
    return list(labels)


def _scaling_factor(cell: Any, name: str) -> float:
    if (factor := columns.as_number(cell)) is None:
        raise _damaged(name, f"the scaling factor is {cell!r}")
    return 0.0 if np.isnan(factor) else factor


def _tidy(text: Any = None) -> str:
    return "" if is_empty(text) else " ".join(str(text).split())


def _damaged(name: str, reason: object) -> InputError:
    return InputError(f"{name} is damaged, or not laid out as published ({reason}).")
