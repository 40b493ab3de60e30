"""Text files: their encoding, what separates their fields, and their rows."""

import codecs
import io
import re
import warnings
from contextlib import suppress
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from xlmort import limits
from xlmort.data.columns import MISSING
from xlmort.data.intake.fields import split_fields
from xlmort.data.intake.options import Options
from xlmort.data.intake.sheets import Rows, Sheet
from xlmort.data.intake.spelling import shown_by, spelt
from xlmort.data.intake.vocabulary import with_lost_letters
from xlmort.errors import InputError

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_HEAD_BYTES = 30_000
_HMD_HEADINGS = re.compile(r"^ *Year +Age +\S", re.IGNORECASE | re.MULTILINE)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def in_utf8(data: bytes, name: str, stated: str | None) -> tuple[bytes, str]:
    """The text in UTF-8, and the encoding that it had.

    What is not Unicode is taken for Windows-1252.
    """
    if data.isascii() and b"\x00" not in data:
        return data.rstrip(b"\x1a"), "plain"
    tried = [stated] if stated else [code for mark, code in _MARKS if data.startswith(mark)][:1]
    if not tried and 4 * data[:200].count(0) > len(data[:200]):
        tried = ["utf-16-be" if data[:200:2].count(0) > data[1:200:2].count(0) else "utf-16-le"]
    if not tried and (text := data.decode(errors="replace")).count("\ufffd"):
        stray = text.count("\ufffd")
        if len(text) - len(text.encode("ascii", "ignore")) > 2 * stray:
            row = text.count("\n", 0, text.index("\ufffd")) + 1
            raise InputError(
                f"{name} is UTF-8, but for a stray byte in row {row}. Remove it, or set the option "
                "encoding."
            )
    for encoding in tried or ("utf-8", "cp1252", "latin-1"):
        with suppress(UnicodeError):
            if "\x00" not in (text := data.decode(encoding)):
                return text.lstrip("\ufeff").rstrip("\x1a").encode(), encoding
    raise InputError(f"{name} is not a text file that can be read. Save it as CSV in UTF-8.")


def text_sheet(data: bytes, name: str, options: Options) -> Sheet:
    """A text file's fields, between commas, semicolons, tabs, bars or runs of spaces."""
    data, encoding = in_utf8(data, name, options.encoding)
    if not data or data.isspace():
        raise InputError(f"{name} is empty.")
    if re.match(rb"\s*<[?!A-Za-z]", data):
        return Sheet(name, partial(_not_a_table, name), lambda *_: name, (name,), form="XML")
    if encoding != "plain" and "\ufffd".encode() in data:
        data = with_lost_letters(data.decode()).encode()
    if stated := re.match(rb'"?sep=([\t;|,])"?[^\w\r\n]*(?=[\r\n])', data):
        data = data[stated.end() :]
    start = data[:_HEAD_BYTES].decode(errors="ignore")
    separator = stated[1].decode() if stated else _separator(start)
    if len(data) > limits.MOST_CELLS_READ // 4:
        cells = 0 if separator == " " else _count(data, separator)
        limits.check_limit(cells, limits.MOST_CELLS_READ, name, "cells")
        limits.check_limit(_count(data, "\n"), limits.MOST_CELLS_READ // 4, name, "rows")
    is_bulk = separator == "\t" and bool(re.match(r"[^\t\n]*,[^\t\n]*\\(time|TIME_PERIOD)", start))
    large = len(data) > 2 * _HEAD_BYTES and separator != " " and not is_bulk
    head = _rows(start[: start.rfind("\n") + 1], separator, name) if large else ()
    family = "HMD's layout, " if separator == " " and _HMD_HEADINGS.search(start) else ""

    def load() -> Rows:
        rows = _rows(data.decode(), separator, name)
        return _eurostat_bulk(rows) if is_bulk else rows

    return Sheet(
        name,
        load,
        lambda row, _: f"row {row + 1} of {name}",
        (name,),
        delimited=True,
        points=separator in ", " or is_bulk,
        form=f"{family}{encoding.removesuffix('-sig')} text separated by {_SEPARATORS[separator]}",
        head=head,
        quickly=partial(_quickly, data, separator, head, options) if head else None,
    )


def _not_a_table(name: str) -> Rows:
    raise InputError(
        f"{name} is XML or a web page. If it is a standard table in XTbML, read_basis reads it; "
        "otherwise save it as CSV or .xlsx."
    )


def _count(data: bytes | memoryview, character: str) -> int:
    codes = np.frombuffer(data, dtype=np.uint8)
    pieces = (codes[i : i + 2**18] for i in range(0, codes.size, 2**18))
    return sum(int(np.count_nonzero(piece == ord(character))) for piece in pieces)


def _separator(start: str) -> str:
    """The separator that most lines of numbers have.

    A comma comes last, as it may mark decimals.
    """
    if _HMD_HEADINGS.search(start):
        return " "
    lines = re.sub(r'"[^"\r\n]*"', "0", start).splitlines()
    lines = [line for line in lines if re.search(r"\d", line)] or lines
    counts = {mark: sum(mark in line.strip(" ") for line in lines) for mark in "\t;|,"}
    most = max(counts.values())
    return next(m for m in counts if counts[m] >= 0.7 * most) if 3 * most >= len(lines) else " "


def _rows(text: str, separator: str, name: str) -> Rows:
    if separator == " ":
        lines = text.splitlines()
        # What stands above the headings is a title, and is kept in one piece.
        top = next((i for i, line in enumerate(lines[:20]) if _HMD_HEADINGS.match(line)), 0)
        rows = [[line] for line in lines[:top]] + [line.split() for line in lines[top:]]
        return [[cell.strip('"') for cell in row] for row in rows] if '"' in text else rows
    return split_fields(text, separator, name)


def _eurostat_bulk(rows: Rows) -> Rows:
    """The rows of a Eurostat bulk file, as an ordinary table.

    Its keys share the first field, and a value may be followed by letters that qualify it.
    """
    return [
        [*row[0].partition("\\")[0].split(","), *(re.sub(r" [a-z@C]*$", "", c) for c in row[1:])]
        if row
        else []
        for row in rows
    ]


@cache
def _rounds_long_numbers() -> bool:
    """Whether this pandas, unless told otherwise, can be wrong in a seventeenth digit."""
    numbers = np.sqrt(np.arange(2.0, 200.0)).tolist()
    return (
        pd.read_csv(io.StringIO("\n".join(map(repr, numbers))), header=None)[0].tolist() != numbers
    )


def _quickly(
    data: bytes, separator: str, head: Rows, options: Options, skipped: int
) -> pd.DataFrame | None:
    """The rows after ``skipped`` by pandas's parser, or None if it might read them differently."""
    width, body = len(head[skipped - 1]), [cell for row in head[skipped:] for cell in row]
    mark = options.decimal or shown_by(body)
    top = re.match(rb"(?:[^\n]*\n){%d}" % skipped, data)
    if (
        top is None
        or mark == separator
        or any(line.count(b'"') % 2 for line in top[0].split(b"\n"))
    ):
        return None
    exact = any(len(cell) > 16 and cell[-1].isdigit() for cell in body) and _rounds_long_numbers()
    precision: dict[str, Any] = {"float_precision": "round_trip"} if exact else {}
    kinds: dict[int, Any] = {}
    for j, cells in enumerate(zip(*head[skipped:], strict=False)):
        distinct = set(cells)
        if any(re.match(r"0\d", cell) or spelt(cell, mark or ".") is None for cell in distinct):
            # Text that is often repeated is quicker as codes.
            kinds[j] = object if 2 * len(distinct) > len(cells) else "category"
    (file := io.BytesIO(data)).seek(top.end())
    try:
        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            frame = pd.read_csv(
                file,
                sep=separator,
                header=None,
                # Where nothing shows the mark, any number that has one stays text.
                decimal=mark or "\x01",
                dtype=kinds,
                na_values=[
                    spelling for word in MISSING for spelling in (word, word.upper(), word.title())
                ],
                keep_default_na=False,
                skip_blank_lines=False,
                skipinitialspace=b' "' in data[:_HEAD_BYTES],
                **precision,
            )
    except (ValueError, TypeError):
        return None
    blank_lines = (
        data[len(data.rstrip(b"\r\n")) :].count(b"\n") - 1
        if data.endswith((b"\n\n", b"\n\r\n"))
        else 0
    )
    frame = frame.iloc[: len(frame) - blank_lines]
    fields = _count(memoryview(data)[top.end() :], separator)
    if options.quoted_quickly and b'"' in data:
        codes = np.frombuffer(data, dtype=np.uint8, offset=top.end())
        quoted = codes[np.logical_xor.accumulate(codes == ord('"'))].tobytes()
        if b"\n" in quoted:
            return None
        fields -= quoted.count(separator.encode())
    whole = frame.shape[1] == width and fields == (width - 1) * len(frame)
    frame.attrs["decimal"] = mark
    return frame if whole and not any(kind == np.bool_ for kind in frame.dtypes) else None
