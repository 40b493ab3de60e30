"""Bases, data, members, records and curves as plain data, and the sealed text that holds them."""

import base64
import hashlib
import json
import math
import zlib
from collections.abc import Callable, Mapping
from dataclasses import asdict
from typing import Any, TypeVar

import numpy as np

from xlmort import limits
from xlmort.actuarial.interest import Curve
from xlmort.data.experience import Experience
from xlmort.data.extracts.records import Records
from xlmort.data.members import Members
from xlmort.data.records import RecordedExperience
from xlmort.errors import InputError
from xlmort.projection.basis import Basis
from xlmort.projection.extent import LAST_AGE, Extent
from xlmort.projection.rating import Rating
from xlmort.strata import Stratum
from xlmort.studies.stored_warnings import grades, restored

# Items may be added within a format, as long as a file that lacks them still opens.
# Format 2 added member records, rated bases, and the record of a scheme's update.
FORMAT = 2
_TYPES = {"f": "<f8", "i": "<i8", "M": "<M8[D]"}
_GRID = ("years", "ages", "widths", "deaths", "exposure")
_WEIGHTED = ("amounts", "squares")
_DAMAGE = (
    ValueError,
    LookupError,
    TypeError,
    AttributeError,
    OverflowError,
    RecursionError,
    zlib.error,
)

Thing = TypeVar("Thing")


def _packed(array: Any) -> dict[str, Any]:
    """An array as plain data. Numbers and dates are little-endian, deflated and in base64."""
    array = np.asarray(array)
    if array.dtype.kind not in _TYPES:
        return {"text": list(map(str, array))}
    kind = _TYPES[array.dtype.kind]
    data = base64.b64encode(zlib.compress(array.astype(kind).tobytes(), 1)).decode("ascii")
    return {"type": kind, "shape": array.shape, "data": data}


def _unpacked(data: Mapping[str, Any]) -> Any:
    if "text" in data:
        return np.array(data["text"], dtype=object)
    if data["type"] not in _TYPES.values():
        raise ValueError(data["type"])
    raw = zlib.decompressobj().decompress(
        base64.b64decode(data["data"]), 8 * math.prod(data["shape"]) + 1
    )
    return (
        np.frombuffer(raw, dtype=data["type"])
        .reshape(data["shape"])
        .astype(data["type"].replace("<", "="))
    )


def _deflated(plain: Mapping[str, Any]) -> dict[str, Any]:
    """Bulky plain data as packed JSON, whose size unpacked is stated as an array's is."""
    text = _json(plain).encode("ascii")
    return _packed(np.frombuffer(text + b" " * (-len(text) % 8), dtype="<i8"))


def _inflated(data: Mapping[str, Any]) -> Any:
    return json.loads(_unpacked(data).astype("<i8").tobytes())


def _stated_bytes(data: Any) -> int:
    """The bytes that all the arrays within claim to unpack to.

    Unpacking never lets an array grow past its claim.
    """
    if not isinstance(data, Mapping):
        return 0
    if not isinstance(shape := data.get("shape"), list | tuple):
        return sum(map(_stated_bytes, data.values()))
    if len(shape) > 3 or not all(type(length) is int and length >= 0 for length in shape):
        raise ValueError("not a shape")
    return 8 * math.prod(shape) + sum(map(_stated_bytes, data.values()))


def _extent(data: Mapping[str, Any]) -> Extent:
    strata = tuple(Stratum(*s) for s in data["strata"])
    rating = Rating.from_plain(data["rating"]) if data.get("rating") else None
    extent = Extent(**{**data, "strata": strata, "rating": rating})
    if not (
        0 <= extent.first_age <= LAST_AGE and 0 <= extent.first_year <= extent.horizon_year <= 9999
    ):
        raise ValueError("not ages and years")
    return extent


def to_data(thing: Basis | Experience | Members | Records | Curve) -> dict[str, Any]:
    """The plain data from which the same object can be made again, to the last bit."""
    common: dict[str, Any] = {
        "name": thing.name,
        "warnings": thing.warnings,
        "grades": grades(thing.warnings),
        "reading": getattr(thing, "reading", ()),
    }
    if isinstance(thing, Basis):
        extent = asdict(thing.extent)
        if thing.extent.rating is None:
            # Earlier releases know of no rating, and can still open a basis that has none.
            del extent["rating"]
        if thing.earlier_rates is not None:
            common["earlier_rates"] = _packed(thing.earlier_rates)
        return {
            "kind": "basis",
            **common,
            "extent": extent,
            "rates": _packed(thing.rates),
        }
    if isinstance(thing, Records):
        return {"kind": "records", **common, "lives": _deflated(thing.to_plain())}
    if isinstance(thing, Curve):
        return {"kind": "curve", **common, "spots": _packed(thing.spots)}
    if isinstance(thing, Members):
        columns = {name: _packed(column) for name, column in thing.columns.items()}
        return {
            "kind": "members",
            **common,
            "groups": thing.groups,
            "rows": _packed(thing.rows),
            "columns": columns,
            "former": {name: _packed(column) for name, column in thing.former.items()},
        }
    grid = {name: _packed(getattr(thing, name)) for name in _GRID}
    data = {"kind": "data", **common, "strata": thing.strata, "members": thing.members, **grid}
    if isinstance(thing, RecordedExperience):
        data |= {name: to_data(getattr(thing, name)) for name in _WEIGHTED}
    return data


def from_data(data: Mapping[str, Any], as_recorded: bool = False) -> Any:
    """Make the object that ``to_data`` described.

    A basis is checked for plausibility again, unless it is wanted as recorded.
    """
    size = _stated_bytes(data)
    limits.check_limit(size, limits.MOST_UNZIPPED_BYTES, "what was saved, unpacked,", "bytes")
    common: dict[str, Any] = {
        "name": data["name"],
        "warnings": restored(data["warnings"], data.get("grades")),
    }
    if data.get("reading"):
        common["reading"] = tuple(map(tuple, data["reading"]))
    if data["kind"] == "basis":
        extent = _extent(data["extent"])
        rates = _unpacked(data["rates"]).reshape(len(extent.strata), *extent.shape)
        if "earlier_rates" in data:
            earlier = _unpacked(data["earlier_rates"])
            common["earlier_rates"] = earlier.reshape(len(extent.strata), -1, extent.ages.size)
        return Basis(extent, rates, **common, checked=as_recorded)
    if data["kind"] == "records":
        return Records.from_plain(_inflated(data["lives"]), common["warnings"])
    if data["kind"] == "curve":
        return Curve(_unpacked(data["spots"]), **common)
    if data["kind"] == "members":
        columns = {name: _unpacked(column) for name, column in data["columns"].items()}
        common["former"] = {name: _unpacked(c) for name, c in data.get("former", {}).items()}
        return Members(columns, _unpacked(data["rows"]), tuple(data["groups"]), **common)
    strata, grid = (
        tuple(Stratum(*s) for s in data["strata"]),
        {name: _unpacked(data[name]) for name in _GRID},
    )
    common["members"] = tuple(data["members"])
    if "amounts" in data:
        weighted = {name: from_data(data[name]) for name in _WEIGHTED}
        return RecordedExperience(strata, **grid, **common, **weighted)
    return Experience(strata, **grid, **common)


def sealed(content: Mapping[str, Any]) -> str:
    """The content as ASCII JSON, with the format's number and a checksum.

    What format 1 could hold is still written in it, so that the first release can open it.
    """
    is_new = content["kind"] in ("record", "records") or "rating" in content.get("extent", ())
    return _json(
        {"format": FORMAT if is_new else 1, "sha256": _checksum(content), "content": content}
    )


def unsealed(text: str | bytes, what: str, build: Callable[[dict[str, Any]], Thing]) -> Thing:
    """Build an object from sealed text.

    Text that is damaged, edited or of a later format is refused.
    """
    try:
        stored = json.loads(text)
        if stored["format"] > FORMAT:
            raise InputError(
                f"{what} has format {stored['format']}, from a later xlmort. Upgrade xlmort to "
                "open it."
            )
        if stored["sha256"] != _checksum(stored["content"]):
            raise InputError(
                f"{what} was changed after it was written: its checksum does not match. Go back to "
                "an unchanged copy."
            )
        return build(stored["content"])
    except InputError:
        raise
    except _DAMAGE:
        raise InputError(f"{what} is damaged. Go back to a whole copy.") from None


def _json(data: object) -> str:
    return json.dumps(data, separators=(",", ":"), allow_nan=False)


def _checksum(content: object) -> str:
    return hashlib.sha256(_json(content).encode("ascii")).hexdigest()
