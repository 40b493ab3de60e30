"""Opening gzip and zip files without trusting what they say of themselves."""

import copy
import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from xlmort import limits
from xlmort.errors import InputError

GZIP, ZIP, OLE = b"\x1f\x8b", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_PIECE = 1 << 24
# What the standard library raises for a damaged or encrypted archive.
_FAULTS = (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError)


@contextmanager
def _unpacking(name: str, kind: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _FAULTS:
        raise InputError(
            f"{name} is a damaged {kind}, or has a password; fetch it again."
        ) from None


def gunzipped(data: bytes, name: str) -> bytes:
    """The contents if it is gzipped, and else the bytes themselves."""
    if not data.startswith(GZIP):
        return data
    pieces: list[bytes] = []
    with _unpacking(name, "gzip file"), gzip.open(io.BytesIO(data)) as file:
        while piece := file.read(_PIECE):
            pieces.append(piece)
            size = sum(map(len, pieces))
            limits.check_limit(size, limits.MOST_FILE_BYTES, f"{name}, unzipped,", "bytes")
    return b"".join(pieces)


class Archive:
    """A zip file. No member yields more than its stated size, so those sizes can be checked."""

    def __init__(self, data: bytes, name: str) -> None:
        self.name = name
        with _unpacking(name, "workbook or zip file"):
            self._zip = zipfile.ZipFile(io.BytesIO(data))
        self.sizes = {i.filename: i.file_size for i in self._zip.infolist() if not i.is_dir()}

    def read(self, member: str) -> bytes:
        """The contents of one file in the archive."""
        size = self.sizes[member]
        limits.check_limit(size, limits.MOST_UNZIPPED_BYTES, f"{self.name}, unzipped,", "bytes")
        # zipfile stops at the stated size, and so would hide a member that runs on past it.
        entry = copy.copy(self._zip.getinfo(member))
        entry.file_size += 1
        with _unpacking(self.name, "workbook or zip file"), self._zip.open(entry) as file:
            if len(data := file.read(size + 1)) != size:
                raise zipfile.BadZipFile(member)
        return data

    def check_workbook(self) -> None:
        """Refuse a workbook that unzips to too much, or declares XML entities."""
        total = sum(self.sizes.values())
        limits.check_limit(total, limits.MOST_UNZIPPED_BYTES, f"{self.name}, unzipped,", "bytes")
        # The libraries that read it next unzip with no bound, and may take either of two namesakes.
        if len(self.sizes) < sum(not entry.is_dir() for entry in self._zip.infolist()):
            raise InputError(f"{self.name} has two parts of one name. Save it again.")
        for member in self.sizes:
            data = self.read(member)
            if member.lower().endswith((".xml", ".rels", ".bin")):
                refuse_entities(data, self.name)


def refuse_entities(xml: bytes, name: str) -> None:
    """Refuse XML that declares entities, which can expand without end. No real table has any."""
    wide = b"\x00" in xml[:4]
    if re.search(rb"<!ENTITY", xml.replace(b"\x00", b"") if wide else xml):
        raise InputError(f"{name} declares XML entities, which are not expanded. Save it again.")
