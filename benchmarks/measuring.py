"""Timing, peak memory, and the rows of the report."""

import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[1]


@dataclass(frozen=True)
class Row:
    """One measurement. ``met`` is None for a figure that is only reported."""

    work: str
    ours: str
    beside: str = ""
    result: str = ""
    target: str = ""
    met: bool | None = None


def best_times(*works: Callable[[], Any], repeats: int = 10, burst: int = 1) -> list[float]:
    """The least seconds that each takes. They run in turn, so a busy spell slows them alike.

    A ``burst`` of calls in a row suits work so short that waking from the pause would dwarf it.
    """
    best = [float("inf")] * len(works)
    for _ in range(repeats):
        for i, work in enumerate(works):
            # BLAS threads spin for a while after their work, and would take a core from the next.
            time.sleep(0.25)
            for _ in range(burst):
                start = time.perf_counter()
                work()
                best[i] = min(best[i], time.perf_counter() - start)
    return best


def duration(seconds: float) -> str:
    """Seconds in a readable unit."""
    return f"{seconds:.2f} s" if seconds >= 0.5 else f"{1000 * seconds:.3g} ms"


def speed_row(work: str, ours: float, peer: str, theirs: float, target: float) -> Row:
    """Our time beside a peer's, against a least ratio."""
    ratio = theirs / ours
    beside = f"{peer}, {duration(theirs)}"
    return Row(
        work, duration(ours), beside, f"{ratio:.1f} times", f"{target:g} times", ratio >= target
    )


def peak_megabytes(code: str) -> float:
    """The most memory that a new Python process holds while running some code."""
    return time_and_peak([sys.executable, "-c", code], interval=0.002)[1]


def time_and_peak(
    command: Sequence[str], environment: Mapping[str, str] | None = None, interval: float = 0.05
) -> tuple[float, float]:
    """A command's seconds, and the most megabytes that it holds at any ``interval`` of seconds."""
    import psutil

    start = time.perf_counter()
    process = subprocess.Popen(command, cwd=ROOT, env=environment, stdout=subprocess.DEVNULL)
    watched, peak = psutil.Process(process.pid), 0
    while process.poll() is None:
        try:
            # On Windows a virtual environment's python.exe starts the real one as its child.
            family = [watched, *watched.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
        except psutil.Error:
            break
        time.sleep(interval)
    if process.wait():
        raise RuntimeError(f"the measured process failed: {command}")
    return time.perf_counter() - start, peak / 1e6
