"""Running the same work in this source and in the first release, which is the baseline.

The release is installed once, from this repository's history, in an environment of its own.
``XLMORT_RELEASE_PYTHON`` names a Python that has it already.
"""

import functools
import inspect
import json
import os
import subprocess
import sys
import tempfile
import venv
from collections.abc import Callable, Mapping
from typing import Any

from platformdirs import user_cache_path

from benchmarks.measuring import ROOT

RELEASE = "cfb7053"
_CALL = """
import json, runpy, sys
path, name, arguments = sys.argv[1:]
answer = runpy.run_path(path)[name](*json.loads(arguments))
print("\\n" + json.dumps(answer))
"""
# These would make the release import this source, or compile its bytecode in every run.
_NOT_INHERITED = ("PYTHONPATH", "PYTHONDONTWRITEBYTECODE")

Settings = Mapping[str, str | None]


@functools.cache
def release_python() -> str:
    """The Python of the environment that holds the release."""
    if given := os.environ.get("XLMORT_RELEASE_PYTHON"):
        return given
    folder = user_cache_path("xlmort-benchmarks") / RELEASE
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not (folder / "installed").exists():
        venv.create(folder, clear=True, with_pip=True)
        source = f"git+{ROOT.as_uri()}@{RELEASE}"
        subprocess.run([python, "-m", "pip", "install", "--quiet", source], check=True)
        (folder / "installed").touch()
    return str(python)


def pythons() -> tuple[str, str]:
    """This Python and the release's, in the order in which ``in_both`` gives its results."""
    return sys.executable, release_python()


def environment(python: str, settings: Settings | None = None) -> dict[str, str]:
    """The environment variables for a Python. A setting of None removes its variable."""
    variables: dict[str, str | None] = dict(os.environ)
    variables |= dict.fromkeys(_NOT_INHERITED)
    if python == sys.executable:
        variables["PYTHONPATH"] = os.pathsep.join([str(ROOT), str(ROOT / "core")])
    variables |= settings or {}
    return {name: value for name, value in variables.items() if value is not None}


def run_in(
    python: str, work: Callable[..., Any], *arguments: Any, settings: Settings | None = None
) -> Any:
    """Call a function in a new process, and return its result.

    The function is in a file of ``benchmarks/workloads``, which imports only what the release has
    too. It times itself, and its arguments and its result are what JSON can hold.
    """
    call = [inspect.getfile(work), work.__name__, json.dumps(arguments)]
    with tempfile.TemporaryDirectory() as folder:
        variables = environment(python, {"XLMORT_HOME": folder, **(settings or {})})
        printed = subprocess.check_output([python, "-c", _CALL, *call], cwd=folder, env=variables)
    return json.loads(printed.splitlines()[-1])


def in_both(
    work: Callable[..., Any], *arguments: Any, settings: Settings | None = None
) -> tuple[Any, Any]:
    """A function's result in this source, and its result in the release. See ``run_in``."""
    ours, released = (run_in(python, work, *arguments, settings=settings) for python in pythons())
    return ours, released
