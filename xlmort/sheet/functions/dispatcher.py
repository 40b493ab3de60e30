"""A cell's call, from any host: check it, run it or recall it, and give back a rectangle."""

import json
import math
import re
import time
from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Any

import numpy as np

import xlmort as xm
from xlmort.arguments import year_set
from xlmort.errors import Cancelled, InputError
from xlmort.findings import Finding, worst_first
from xlmort.names import choose
from xlmort.parallel import Watcher, watching
from xlmort.sheet.fault_log import log_fault
from xlmort.sheet.functions import handles
from xlmort.sheet.functions.arguments import converter, takes_numbers
from xlmort.sheet.functions.personal_data import holds_people
from xlmort.sheet.functions.range_warnings import range_warnings, with_range_warnings
from xlmort.sheet.functions.raw_values import UpstreamError, normalised
from xlmort.sheet.functions.registry import FAILURES, FUNCTIONS
from xlmort.sheet.functions.results import as_grid, check_size, handle_text
from xlmort.sheet.functions.signature import Argument, Function
from xlmort.sheet.port import CellError, Grid
from xlmort.tables import Tabular
from xlmort_core.compiling import compiled_count

LONGEST_CALL, LONGEST_PREVIEW = 30.0, 1.0
# These take sex=male among their options too, as a template has one cell for all such options.
_READERS_OF_A_SEX = ("MORT_DATA", "MORT_BASIS")
_FAILED = CellError("#VALUE!")
# What a Fit adds to itself later: its default forecast, its dynamics.
_ROOM_TO_GROW = 1_000_000
_MOST_DIGESTS, _BYTES_OF_A_DIGEST = 50_000, 400


class Dispatcher:
    """One host's session. ``blank_is_zero`` is for Calc, which passes an empty cell as 0.

    ``executor`` goes to every function that takes one. No cell can name it.
    """

    def __init__(
        self,
        blank_is_zero: bool = False,
        longest_call: float = LONGEST_CALL,
        most_bytes: int = handles.MOST_OBJECT_BYTES,
        on_disk: bool = True,
        executor: Executor | None = None,
    ) -> None:
        self.recipes = handles.Recipes(on_disk)
        self.refused: str | None = None
        self._blank_is_zero, self._longest_call = blank_is_zero, longest_call
        self._executor = executor
        self._results = handles.Bounded[tuple[Any, Grid]](most_bytes)
        # The digest of each recent call, so that unchanged ranges are not checked cell by cell.
        self._digests = handles.Bounded[str](_MOST_DIGESTS * _BYTES_OF_A_DIGEST)

    def __call__(self, name: str, raw: Sequence[Any], preview: bool = False) -> Grid:
        """The result, or on any failure one row: a real error, and the reason beside it.

        A ``preview`` is of a formula that is still being typed. It gives up on long work, and its
        failures are not kept.
        """
        seconds = min(self._longest_call, LONGEST_PREVIEW) if preview else self._longest_call
        try:
            function = FUNCTIONS.get(name) or FUNCTIONS[choose(name, FUNCTIONS, "function")]
            fingerprint = handles.fingerprint_of(function.name, raw)
            if fingerprint and (known := self._results.get(self._digests.get(fingerprint) or "")):
                return _unless_failed(*known)
            arguments = self._normalised(function, raw)
            recipe = handles.recipe_of(function.name, arguments)
            digest = handles.digest_of(recipe)
            if fingerprint:
                self._digests.put(fingerprint, digest, _BYTES_OF_A_DIGEST)
            if known := self._results.get(digest):
                return _unless_failed(*known)
            try:
                with watching(_deadline(seconds)):
                    return _unless_failed(*self._make(recipe, digest))
            except Cancelled as estimate:
                if preview:
                    raise InputError(
                        f"this takes about {estimate} seconds, so it has no preview. Enter the "
                        "formula to calculate it."
                    ) from None
                self.recipes.remember(recipe, holds_people(function, arguments))
                self.refused = digest
                raise InputError(
                    f"this would take about {estimate} seconds, too long for a cell. "
                    "Ask for less, or select this cell and press Mortality > Run study. "
                    f"Study #{digest}"
                ) from None
        except UpstreamError as error:
            return [[_FAILED, f"{name}: {error}"]]
        except InputError as error:
            reason = f"{name}: {error}"
        except MemoryError:
            reason = f"{name}: there is not enough memory for this. Ask for less."
        except Exception as error:
            log_fault(f"{name} failed", error)
            reason = (
                f"{name}: a fault in xlmort ({type(error).__name__}: {error}). Please report it."
            )
        if not preview and (not FAILURES or FAILURES[0] != reason):
            FAILURES.appendleft(reason)
        return [[_FAILED, reason]]

    def result(self, digest: str) -> tuple[Any, Grid]:
        """The object and the cells that a hash stands for, made again if need be."""
        if known := self._results.get(digest):
            return known
        if recipe := self.recipes.find(digest):
            return self._make(recipe, digest)
        raise InputError(
            f"the handle #{digest} was made elsewhere, or from members, who are not kept after a "
            "restart. Press Mortality > Recalculate. If it was pasted as text, point at its "
            "formula instead."
        )

    def warnings_behind(self, digest: str) -> tuple[Finding, ...]:
        """The warnings of the handles and ranges that a call was given, the worst first."""
        _, name, arguments = json.loads(self.recipes.find(digest) or "")
        findings: list[Finding] = []
        for argument, given in zip(FUNCTIONS[name].arguments, arguments, strict=True):
            if isinstance(given, list):
                value = converter(argument)(given, argument.name, self._resolve)
                findings += range_warnings({argument.name: value})
            for parent in handles.digests_in(json.dumps(given)):
                findings += self.result(parent)[0].warnings
        return worst_first(findings)

    def _normalised(self, function: Function, raw: Sequence[Any]) -> list[Any]:
        if len(raw) > len(function.arguments):
            raise InputError(f"too many arguments for {function.syntax}.")
        values = [*raw, *[None] * (len(function.arguments) - len(raw))]
        for i, argument in enumerate(function.arguments):
            values[i] = normalised(self._unless_blank(values[i], argument), argument)
            if values[i] is None and argument.required:
                raise InputError(f"{argument.name} is blank or left out. {argument.help}")
        return values

    def _unless_blank(self, raw: Any, argument: Argument) -> Any:
        if not (self._blank_is_zero and type(raw) is float and raw == 0 and argument.default != 0):
            return raw
        if takes_numbers(argument):
            raise InputError(
                f"{argument.name} is 0 or an empty cell, which Calc passes alike. If you mean "
                'zero, write "0" in quotes or give the cell as a range, such as B2:B2.'
            )
        return None

    def _resolve(self, text: str) -> Any:
        digests = handles.digests_in(text)
        thing = self.result(digests[-1])[0] if digests else None
        return thing if isinstance(thing, Tabular) else None

    def _make(self, recipe: str, digest: str) -> tuple[Any, Grid]:
        _, name, arguments = json.loads(recipe)
        function = FUNCTIONS[name]
        personal = holds_people(function, arguments)
        _check_places(function, arguments)
        values = {
            argument.name: converter(argument)(value, argument.name, self._resolve)
            for argument, value in zip(function.arguments, arguments, strict=True)
            if value is not None
        }
        _check(function, values)
        ranges = {
            argument.name: values[argument.name]
            for argument, given in zip(function.arguments, arguments, strict=True)
            if isinstance(given, list)
        }
        value = with_range_warnings(name, function(values, self._executor), ranges)
        if isinstance(value, Tabular):
            excluded = year_set(values.get("exclude_years"), "exclude_years")
            result: tuple[Any, Grid] = value, [[handle_text(value, digest, excluded)]]
            size = handles.size_of(value) + _ROOM_TO_GROW * isinstance(value, xm.Fit)
            self.recipes.remember(recipe, personal)
        else:
            result = None, as_grid(value)
            size = 40 * len(result[1]) * (len(result[1][0]) + 2)
        if function.cached:
            self._results.put(digest, result, size + 500)
        return result


def _unless_failed(value: Any, grid: Grid) -> Grid:
    """A failed fit is an error. Its handle is in the reason, so its tables can still be read."""
    if isinstance(value, xm.Fit) and value.failure:
        raise InputError(
            f"{value.failure} To see its tables, give MORT_TABLE this text. {grid[0][0]}"
        )
    return grid


def _check_places(function: Function, arguments: Sequence[Any]) -> None:
    """Options come last, after several commas that are easily miscounted."""
    last = next((i for i, argument in enumerate(function.arguments) if argument.spread), None)
    for argument, value in zip(function.arguments[: last or 0], arguments, strict=False):
        if (
            argument.name not in ("model", "models")
            and isinstance(value, str)
            and re.match(r"[\w. ]+=", value)
        ):
            raise InputError(
                f"{value!r} stands in the place of {argument.name}. Options are the last "
                f"argument of {function.syntax}."
            )


def _check(function: Function, values: dict[str, Any]) -> None:
    """Refuse, before any work, options that repeat an argument and results too large to show."""
    taken = {argument.parameter for argument in function.arguments if not argument.spread}
    if "sex" not in values and function.name in _READERS_OF_A_SEX:
        taken.discard("sex")
    for options in (values.get(a.name, {}) for a in function.arguments if a.spread):
        if repeated := sorted(taken & options.keys()):
            raise InputError(f"{repeated[0]} is an argument of its own, not an option.")
    if isinstance(paths := values.get("basis"), xm.Simulation):
        sizes = [np.size(values[name]) for name in ("age", "year") if name in values]
        check_size(paths.paths, max(sizes, default=1))


def _deadline(seconds: float) -> Watcher:
    """Cancels a job as soon as its pace shows that it would not end in time."""
    start, compiled = time.monotonic(), compiled_count()
    # Each task's first finished piece, from which its pace is measured.
    first: dict[str, tuple[float, int]] = {}

    def watch(task: str, done: int, total: int) -> None:
        nonlocal start, compiled
        now = time.monotonic()
        if compiled != compiled_count():
            # Compiling happens once, and says nothing of the job's pace.
            start, compiled = now, compiled_count()
            first.clear()
        if done == 0:
            first.pop(task, None)
            return
        since, before = first.setdefault(task, (now, done))
        if before < done < total and now - since > seconds / 100:
            estimate = now - start + (now - since) / (done - before) * (total - done)
            if estimate > seconds:
                raise Cancelled(f"{math.ceil(estimate):,}")

    return watch
