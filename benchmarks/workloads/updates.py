"""The commands of the annual update, each of which is timed in a process of its own."""

import contextlib
import functools
import io
import sys
from typing import Any
from unittest import mock


def command(*arguments: str) -> None:
    """Run a command as ``xlmort`` does."""
    from xlmort.cli import main

    with (
        mock.patch.object(sys, "argv", ["xlmort", *arguments]),
        contextlib.redirect_stdout(io.StringIO()),
    ):
        try:
            main()
        except SystemExit as ending:
            if ending.code:
                raise


def demo(folder: str, settings: dict[str, Any]) -> None:
    """Run the demo, with other settings if any are given."""
    from xlmort.sheet.annual_update import demo

    run = functools.partial(demo.run_demo, settings=settings) if settings else demo.run_demo
    with mock.patch.object(demo, "run_demo", run):
        command("demo", "--out", folder)
