"""From a file, a folder or a zip to its Sheets, and to those of the file that belongs beside it."""

import os
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import Any

from xlmort.archives import OLE, ZIP, Archive, gunzipped
from xlmort.data.intake.labels import subjects_of
from xlmort.data.intake.options import Options
from xlmort.data.intake.sheets import Sheet
from xlmort.data.intake.texts import text_sheet
from xlmort.data.intake.workbooks import is_workbook, workbook_sheets
from xlmort.errors import InputError
from xlmort.files import as_path, read_bytes
from xlmort.names import choose, key

_DATA_FILE = re.compile(r"(?i)\.(csv|tsv|txt|dat|xlsx|xlsm|xls|ods)(\.gz)?$")
_MOST_LISTED = 20_000
Files = Mapping[str, Callable[[], bytes]]


@dataclass(frozen=True)
class Source:
    """One file's sheets. ``neighbours`` lists the files around it, by their relative paths.

    ``other_sheets`` names those that the option sheet leaves out.
    """

    path: str
    sheets: list[Sheet]
    neighbours: Callable[[], Files] = dict
    picked_group: bool = False
    other_sheets: tuple[str, ...] = ()

    def beside(self, wanted: str, options: Options) -> "Source | None":
        """The file with the same name, but for the word that says what it holds."""
        files, measure_word = self.neighbours(), r"(?i)deaths?|(?<![a-z])mx|(?<=c)Mx"
        if not re.search(measure_word, self.path):
            return None
        name = re.sub(measure_word, wanted, self.path).lower()
        # HMD's population files do not end in 1x1.
        names = name, name.replace(wanted, f"{wanted}s"), re.sub("_1x1|_(5)x1", r"\1", name)
        matches = [path for spelling in names for path in files if path.lower() == spelling]
        if not matches or matches[0] == self.path:
            return None
        return _one_file(matches[0], files[matches[0]](), replace(options, sheet=None), dict)


def opened(source: Any, options: Options, holding: str = "deaths") -> Source:
    """Open a source. In a folder or a zip, take the file whose name says that it is ``holding``."""
    if isinstance(source, Sheet):
        return Source("", [source])
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a file name or a DataFrame is needed here, not {type(source).__name__}.")
    path = as_path(source)
    with suppress(OSError, ValueError):
        if path.is_dir():
            files = _listed(path, "*", "*/*", "*/*/*")
            return _among(files, str(path), options, holding)
    data = read_bytes(path)
    if data.startswith(ZIP) and not is_workbook(archive := Archive(data, path.name)):
        files = {name: partial(archive.read, name) for name in archive.sizes}
        return _among(files, path.name, options, holding)
    return _one_file(path.name, data, options, lambda: _listed(path.parent, "*"))


def _listed(folder: Path, *patterns: str) -> Files:
    paths = (path for pattern in patterns for path in islice(folder.glob(pattern), _MOST_LISTED))
    return {p.relative_to(folder).as_posix(): partial(read_bytes, p) for p in sorted(paths)}


def _one_file(path: str, data: bytes, options: Options, neighbours: Callable[[], Files]) -> Source:
    name = PurePosixPath(path).name
    data = gunzipped(data, name)
    if not data.startswith((ZIP, OLE)):
        return Source(path, [text_sheet(data, name, options)], neighbours)
    sheets = workbook_sheets(data, name, Archive(data, name) if data.startswith(ZIP) else None)
    if options.sheet is None:
        return Source(path, sheets, neighbours)
    titles = {sheet.names[0]: sheet for sheet in sheets}
    chosen = _sheets_listed(options.sheet, list(titles))
    others = tuple(title for title in titles if title not in chosen)
    return Source(path, [titles[title] for title in chosen], neighbours, other_sheets=others)


def _sheets_listed(text: str, titles: list[str]) -> list[str]:
    """The sheets in a list with commas between them, whose own names may hold commas too."""
    pieces, known, chosen = text.split(","), {key(title): title for title in titles}, []
    while pieces:
        lengths = (n for n in range(len(pieces), 0, -1) if key(",".join(pieces[:n])) in known)
        length = next(lengths, 1)
        chosen.append(choose(",".join(pieces[:length]).strip(), titles, "sheet"))
        del pieces[:length]
    return list(dict.fromkeys(chosen))


def _among(files: Files, name: str, options: Options, holding: str) -> Source:
    usable = [
        p for p in files if _DATA_FILE.search(p) and not re.search(r"(^|/)(\.|~\$|__MACOSX)", p)
    ]
    named = [p for p in usable if holding in subjects_of(PurePosixPath(p).name).get("measure", ())]
    candidates = named or usable
    for preferred in ("_1x1", "_5x1", r"(?<!c)(Deaths|Exposures)_"):
        candidates = [path for path in candidates if re.search(preferred, path)] or candidates
    picked = [p for p in candidates if key(options.group) in map(key, re.split("[./-]", p))]
    candidates = picked or candidates
    if not candidates:
        raise InputError(f"{name} has no files of {holding}.")
    if len(candidates) > 1:
        raise InputError(
            f"{name} has {len(candidates)} files of {holding}: {', '.join(candidates[:4])}. Name "
            "one, or set the option group, such as group=DNK."
        )
    return replace(
        _one_file(candidates[0], files[candidates[0]](), options, lambda: files),
        picked_group=bool(picked),
    )
