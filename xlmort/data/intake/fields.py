"""Splitting text into rows of fields, without letting a stray quotation mark swallow rows."""

import csv
import io
import re
from collections import Counter

from xlmort.errors import InputError

_LINES_SAMPLED = 2_000
_NUMBER = re.compile(r"[-+\d.,/ ]+")


def split_fields(text: str, separator: str, name: str) -> list[list[str]]:
    """The rows of a delimited file. A quoted field may run over lines, unless those are rows.

    >>> split_fields('id,name,age\\n1,",70\\n2,",71\\n3,"two\\nlines",72', ",", "list.csv")[1:]
    [['1', '"', '70'], ['2', '"', '71'], ['3', 'two\\nlines', '72']]
    """
    lines = io.StringIO(text, newline="").readlines()
    width = _usual_width(lines, separator) if '"' in text else 0
    rows: list[list[str]] = []
    place = 0
    while place < len(lines):
        start = place
        rest = (lines[i] for i in range(start, len(lines)))
        reader = csv.reader(rest, delimiter=separator, skipinitialspace=True)
        try:
            if not width:
                return list(reader)
            for row in reader:
                end = start + reader.line_num
                suspect = end > place + 1 or len(row) < width or end == len(lines)
                if suspect and (repaired := _with_stray_mark(lines[place:end], separator, width)):
                    # The parser has lost its place, so it starts afresh on the next line.
                    rows.append(repaired)
                    place += 1
                    break
                rows.append(row)
                place = end
        except csv.Error as error:
            # An unclosed quotation mark in a long file makes a field that is too long.
            repaired = (
                _with_stray_mark(lines[place : place + 3], separator, width) if width else None
            )
            if not repaired:
                row_number = len(rows) + 1 if width else reader.line_num
                raise InputError(f"cannot read row {row_number} of {name}: {error}.") from None
            rows.append(repaired)
            place += 1
    return rows


def _usual_width(lines: list[str], separator: str) -> int:
    """The commonest number of fields among the first lines that have several."""
    counts = Counter(len(_fields(line, separator)) for line in lines[:_LINES_SAMPLED])
    return max(counts.keys() - {1}, key=lambda width: (counts[width], width), default=0)


def _with_stray_mark(lines: list[str], separator: str, width: int) -> list[str] | None:
    """The fields of the first line, if the parser took a stray mark in it to open a quotation."""
    if '"' not in lines[0]:
        return None
    fields = _fields(lines[0], separator)
    if len(lines) == 1:
        # Two ditto marks in one row look like a quotation of what lies between them.
        literal = lines[0].rstrip("\r\n").split(separator)
        if len(fields) < width == len(literal) and '"' in map(str.strip, literal):
            return literal
        return fields if len(fields) == width and lines[0].count('"') % 2 else None
    if len(fields) >= width and ('"' in fields or "".join(lines).count('"') % 2):
        return fields
    like_rows = sum(_is_like(_fields(line, separator), fields, width) for line in lines[1:])
    # A short first line may be the start of a true quotation, whose last line holds the rest.
    return fields if like_rows > (len(fields) < width) else None


def _is_like(fields: list[str], first: list[str], width: int) -> bool:
    """Whether some fields make a whole row, with numbers in the same places as another's."""
    pairs = [
        (bool(_NUMBER.fullmatch(one)), bool(_NUMBER.fullmatch(other)))
        for one, other in zip(fields, first, strict=False)
        if one and other
    ]
    return len(fields) == width and (True, True) in pairs and all(a == b for a, b in pairs)


def _fields(line: str, separator: str) -> list[str]:
    """The fields of one line. A mark opens a quotation only if that closes as a field ends."""
    line, mark = line.rstrip("\r\n"), re.escape(separator)
    if '"' not in line:
        return line.split(separator)
    field = rf' *"((?:[^"]|"")*)" *{mark}| *([^{mark}]*){mark}'
    return [
        quoted.replace('""', '"') or bare for quoted, bare in re.findall(field, line + separator)
    ]
