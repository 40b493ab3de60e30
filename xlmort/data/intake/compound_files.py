"""The streams within an OLE compound file, which is the container of an .xls workbook."""

import struct
from collections.abc import Sequence

_FIRST_MARKER, _ENTRY, _SMALL_SECTOR, _SMALL_STREAM = 0xFFFFFFFA, 128, 64, 4096


def stream_in(data: bytes, names: Sequence[str]) -> bytes:
    """The stream with the first of these names that the file has; nothing if it has none.

    A damaged file raises ValueError, IndexError or struct.error.
    """
    size = 1 << struct.unpack_from("<H", data, 30)[0]
    first_entry, _, _, first_small_link, _, more = struct.unpack_from("<6I", data, 48)
    sectors = [data[start : start + size] for start in range(size, len(data), size)]
    # The header lists the first sectors of links, and a chain of other sectors lists the rest.
    listed = _numbers(data[76:512])
    while more < len(sectors) and len(listed) <= len(sectors):
        *others, more = _numbers(sectors[more])
        listed += others
    links = _numbers(b"".join(sectors[i] for i in dict.fromkeys(listed) if i < len(sectors)))
    directory = _chain(sectors, links, first_entry)
    entries = [directory[start : start + _ENTRY] for start in range(0, len(directory), _ENTRY)]
    named = {_name(entry): entry for entry in reversed(entries)}
    if not (wanted := [named[name.lower()] for name in names if name.lower() in named]):
        return b""
    first, length = struct.unpack_from("<II", wanted[0], 116)
    if length < _SMALL_STREAM:
        small = _chain(sectors, links, struct.unpack_from("<I", entries[0], 116)[0])
        links = _numbers(_chain(sectors, links, first_small_link))
        sectors = [small[i : i + _SMALL_SECTOR] for i in range(0, len(small), _SMALL_SECTOR)]
    return _chain(sectors, links, first)[:length]


def _numbers(data: bytes) -> list[int]:
    return list(struct.unpack_from(f"<{len(data) // 4}I", data))


def _name(entry: bytes) -> str:
    return entry[:64].decode("utf-16-le", errors="replace").partition("\0")[0].lower()


def _chain(sectors: Sequence[bytes], links: Sequence[int], sector: int) -> bytes:
    parts: list[bytes] = []
    while sector < _FIRST_MARKER:
        if len(parts) == len(sectors):
            raise ValueError("its sectors form a loop")
        parts.append(sectors[sector])
        sector = links[sector]
    return b"".join(parts)
