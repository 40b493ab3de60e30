"""The calls that a live template makes, and making them again."""

import json
import time
from pathlib import Path
from typing import Any
from unittest import mock

from xlmort.sheet.functions.dispatcher import Dispatcher
from xlmort.sheet.port import from_plain, to_plain
from xlmort.sheet.templates import template


def record(name: str, path: str) -> int:
    """Save every call that a template makes, with its result, and count them."""
    calls, call = [], Dispatcher.__call__

    def recording(dispatcher: Dispatcher, function: str, arguments: Any, *more: Any) -> Any:
        result = call(dispatcher, function, arguments, *more)
        calls.append((function, arguments, result))
        return result

    with mock.patch.object(Dispatcher, "__call__", recording):
        template(name)
    Path(path).write_text(json.dumps(calls, default=to_plain), encoding="utf-8")
    return len(calls)


def replay(path: str, repeats: int) -> tuple[float, list[float]]:
    """The least seconds that the saved calls take in a new session, and the numbers they give."""
    calls = json.loads(Path(path).read_text(encoding="utf-8"), object_hook=from_plain)
    times, numbers = [], []
    for _ in range(repeats):
        dispatch, handles = Dispatcher(on_disk=False, longest_call=float("inf")), {}
        seconds, numbers, corrected = 0.0, [], []
        for function, arguments, recorded in calls:
            given = [_with_handles(argument, handles) for argument in arguments]
            start = time.perf_counter()
            result = dispatch(function, given)
            seconds += time.perf_counter() - start
            # A handle's text may differ between releases, and a table may have grown at its ends.
            if isinstance(recorded[0][0], str) and len(recorded) == len(recorded[0]) == 1:
                handles[recorded[0][0]] = result[0][0]
            # SAINT's one-year VaR has been corrected since the release, so it is not compared.
            if function == "MORT_ONE_YEAR_VAR":
                corrected.append(recorded[0][0])
            if arguments and any(arguments[0] in (text, [[text]]) for text in corrected):
                continue
            numbers += [
                cell
                for row, recorded_row in zip(result, recorded, strict=False)
                for cell, before in zip(row, recorded_row, strict=False)
                if isinstance(before, float)
            ]
        times.append(seconds)
    return min(times), numbers


def _with_handles(argument: Any, handles: dict[str, Any]) -> Any:
    if isinstance(argument, list):
        return [_with_handles(item, handles) for item in argument]
    return handles.get(argument, argument) if isinstance(argument, str) else argument
