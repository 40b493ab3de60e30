"""Which calls hold lists of people, whose recipes must never be written to disk."""

import json
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from xlmort.archives import gunzipped
from xlmort.data.intake.rosters import lists_people
from xlmort.data.intake.sheets import Sheet
from xlmort.errors import InputError
from xlmort.files import read_bytes
from xlmort.sheet.folders import user_folder
from xlmort.sheet.functions.registry import FUNCTIONS
from xlmort.sheet.functions.signature import Argument, Function

_NAMES = ("members", "records", "earlier")


def _takes_people(function: Function, argument: Argument) -> bool:
    """Whether an argument is for people, or is the source that a list of them is read from."""
    types = str(argument.annotation)
    if argument is function.arguments[0]:
        types += str(getattr(function.target, "__annotations__", {}).get("return"))
    return argument.name in _NAMES or "Members" in types or "Records" in types


def holds_people(function: Function, arguments: Sequence[Any]) -> bool:
    """Whether any range in a call is given as people, or looks like a list of them."""
    return any(
        isinstance(cells, list)
        and (_takes_people(function, argument) or lists_people(Sheet.of_range(cells)))
        for argument, cells in zip(function.arguments, arguments, strict=False)
    )


def delete_stored_people() -> None:
    """Delete the recipes with members in them that an earlier release wrote. It is done once."""
    done, folder = user_folder("settings") / "recipes-checked", user_folder("recipes")
    with suppress(OSError):
        if done.exists() or not folder.is_dir():
            return
        for file in folder.glob("*.json.gz"):
            with suppress(InputError, ValueError, LookupError, TypeError):
                _, name, arguments = json.loads(gunzipped(read_bytes(file), file.name))
                if holds_people(FUNCTIONS[name], arguments):
                    file.unlink(missing_ok=True)
        done.parent.mkdir(exist_ok=True)
        done.touch()
