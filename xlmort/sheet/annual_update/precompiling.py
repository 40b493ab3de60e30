"""Compiling an update's later kernels on a second core, while the first core compiles the fit's.

numba compiles one kernel at a time in a process. A second process therefore does a tiny valuation,
which leaves those kernels in the cache on disk before the update comes to need them.
"""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

import pandas as pd

from xlmort.actuarial.portfolio.valuation import value
from xlmort.actuarial.values import annuity
from xlmort.compile_progress import counting_compiles
from xlmort.data.samples import sample_experience
from xlmort.models.registry import fit
from xlmort.parallel import core_count
from xlmort.projection.given import basis

_FEW_PATHS = 8


@contextmanager
def compiling_ahead() -> Iterator[None]:
    """Start the second process if this block has to compile, and stop it when the block ends.

    The block does not depend on it, and compiles whatever it does not find in the cache.
    """
    with ExitStack() as processes:

        def start(count: int) -> None:
            if count == 1 and core_count() > 1:
                with suppress(OSError):
                    processes.callback(processes.enter_context(_second_process()).kill)

        with counting_compiles(start):
            yield


def _second_process() -> "subprocess.Popen[bytes]":
    return subprocess.Popen(
        # Neither flag lets a module be imported from the user's current folder.
        [sys.executable, "-I" if sys.flags.isolated else "-P", "-m", __name__],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )


def use_later_kernels() -> None:
    """Value one member and one annuity, in the order in which an update needs their kernels."""
    member = pd.DataFrame({"id": [1], "sex": ["male"], "age": [70.5], "pension": [1.0]})
    table = basis(mu=dict.fromkeys(range(60, 121), 0.1))
    value(table, member, 2013, 0.02)
    annuity(table, 70, interest=0.02)
    annuity(table, 70.5, interest=0.02)
    men = sample_experience("denmark").select(ages=(60, 90), sex="male")
    paths = fit("lc", men).simulate(_FEW_PATHS)
    value(paths, member, 2013, 0.02, random_lifetimes=True)


if __name__ == "__main__":
    use_later_kernels()
