"""Objects behind handles, and the recipes that make them again.

A handle ends in a hash of the function, its arguments and xlmort's version, so equal inputs give
an equal handle on any machine. A recipe is those three as JSON, and is checked against its hash.
"""

import gzip
import hashlib
import json
import marshal
import os
import re
from collections import OrderedDict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd

from xlmort.archives import gunzipped
from xlmort.errors import InputError
from xlmort.files import read_bytes, write_atomically
from xlmort.sheet.folders import prune, user_folder
from xlmort.version import __version__

MOST_OBJECT_BYTES = 500_000_000
MOST_RECIPE_BYTES = 200_000_000
_MOST_RECIPE_FILES = 5000
_DIGEST = re.compile(r"#([0-9a-f]{16})\b")

Item = TypeVar("Item")


def digests_in(text: str) -> list[str]:
    """The hashes of the handles in some text."""
    return _DIGEST.findall(text)


def recipe_of(function: str, arguments: list[Any]) -> str:
    """A call as canonical JSON."""
    return json.dumps([__version__, function, arguments], separators=(",", ":"))


def digest_of(recipe: str) -> str:
    """The hash that names a recipe."""
    return hashlib.sha256(recipe.encode("ascii")).hexdigest()[:16]


def fingerprint_of(function: str, raw: Sequence[Any]) -> str | None:
    """A quick hash of a call as the host passed it, or None if it holds more than plain values.

    It serves only to recognise the same call within this process. The bytes are never read back.
    """
    call: Any = function, raw
    try:
        # Version 2 writes equal values alike, whether or not they are one object in memory.
        return hashlib.sha256(marshal.dumps(call, 2)).hexdigest()
    except ValueError:
        return None


class Bounded(Generic[Item]):
    """A cache that drops what was used longest ago once it holds more than so many bytes."""

    def __init__(self, most_bytes: int) -> None:
        self._most_bytes = most_bytes
        self._items: OrderedDict[str, tuple[Item, int]] = OrderedDict()
        self.bytes = 0

    def get(self, key: str) -> Item | None:
        """The item, if it is still here."""
        if key not in self._items:
            return None
        self._items.move_to_end(key)
        return self._items[key][0]

    def put(self, key: str, item: Item, size: int) -> None:
        """Keep an item. The newest stays, however large."""
        self.bytes += size - (self._items.pop(key)[1] if key in self._items else 0)
        self._items[key] = (item, size)
        while self.bytes > self._most_bytes and len(self._items) > 1:
            self.bytes -= self._items.popitem(last=False)[1][1]


def size_of(thing: Any, seen: set[int] | None = None) -> int:
    """About how many bytes an object's arrays and tables hold."""
    seen = set() if seen is None else seen
    if id(thing) in seen:
        return 0
    seen.add(id(thing))
    if isinstance(thing, np.ndarray):
        return thing.nbytes
    if isinstance(thing, pd.DataFrame):
        return 8 * thing.size
    parts: Iterable[Any]
    if isinstance(thing, partial):
        parts = thing.args
    elif isinstance(thing, tuple | list):
        parts = thing
    elif isinstance(thing, Mapping):
        parts = thing.values()
    else:
        parts = getattr(thing, "__dict__", {}).values()
    return 200 + sum(size_of(part, seen) for part in parts)


class Recipes:
    """Kept in memory, and in the user's own folder unless XLMORT_RECIPES is "off".

    The folder is only a cache: if it cannot be read or written, everything else still works. A
    personal recipe, which holds members or is made from one that does, is kept in memory only.
    """

    def __init__(self, on_disk: bool = True) -> None:
        self._memory = Bounded[str](MOST_RECIPE_BYTES // 2)
        disabled = not on_disk or os.environ.get("XLMORT_RECIPES", "").lower() == "off"
        self.folder = None if disabled else user_folder("recipes")
        self._writes = 0
        self._personal: set[str] = set()

    def remember(self, recipe: str, personal: bool = False) -> None:
        """Keep a recipe under its hash. ``personal`` is whether its own arguments list people."""
        digest = digest_of(recipe)
        self._memory.put(digest, recipe, len(recipe) + 200)
        if personal or not self._personal.isdisjoint(digests_in(recipe)):
            self._personal.add(digest)
        if self.folder is None or digest in self._personal:
            return
        with suppress(OSError, InputError):
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            packed = gzip.compress(recipe.encode("ascii"), 1, mtime=0)
            write_atomically(self.folder / f"{digest}.json.gz", packed, replace=True)
            # Listing the folder costs more than most calls, so it is not done for each small one.
            if self._writes % 50 == 0 or len(packed) > 100_000:
                prune(self.folder, MOST_RECIPE_BYTES, _MOST_RECIPE_FILES)
            self._writes += 1

    def find(self, digest: str) -> str | None:
        """The recipe with this hash, if this version of xlmort wrote one and it is whole."""
        if (recipe := self._memory.get(digest)) or self.folder is None:
            return recipe
        try:
            packed = read_bytes(self.folder / f"{digest}.json.gz")
            recipe = gunzipped(packed, digest).decode("ascii")
        except (InputError, UnicodeDecodeError):
            return None
        return (
            recipe if digest_of(recipe) == digest and json.loads(recipe)[0] == __version__ else None
        )

    def lineage(self, digest: str) -> list[str]:
        """A recipe and all those that it is made from, for another process to replay."""
        if (recipe := self.find(digest)) is None:
            return []
        parents = dict.fromkeys(digests_in(recipe))
        return [*(earlier for parent in parents for earlier in self.lineage(parent)), recipe]

    def clear(self) -> int:
        """Delete the folder's recipes, and say how many there were."""
        files = list(user_folder("recipes").glob("*.json.gz"))
        for file in files:
            file.unlink(missing_ok=True)
        return len(files)
