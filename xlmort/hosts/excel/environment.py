"""Mending the environment that the server gets from xlwings's DLL."""

import os
from collections.abc import Mapping
from importlib import import_module

# TOKEN_QUERY and TOKEN_DUPLICATE, which reading a user's environment needs.
_TOKEN_RIGHTS = 0x8 | 0x2


def lost_letters(
    received: Mapping[str, str], users_own: Mapping[str, str], encoding: str
) -> dict[str, str]:
    """The user's own values of those variables that were received as ANSI spells them.

    >>> received = {"TEMP": "C:/?ukasz", "HOME": "D:/set by Excel"}
    >>> lost_letters(received, {"Temp": "C:/Łukasz", "HOME": "C:/Łukasz"}, "cp1252")
    {'TEMP': 'C:/Łukasz'}
    """
    return {
        name.upper(): value
        for name, value in users_own.items()
        if value != received.get(name.upper()) == value.encode(encoding, "replace").decode(encoding)
    }


def restore_lost_letters() -> None:
    """Mend the variables that the DLL passed on in ANSI, which turns Łukasz into Lukasz."""
    process = import_module("win32api").GetCurrentProcess()
    token = import_module("win32security").OpenProcessToken(process, _TOKEN_RIGHTS)
    users_own = import_module("win32profile").CreateEnvironmentBlock(token, False)
    os.environ.update(lost_letters(os.environ, users_own, "mbcs"))
