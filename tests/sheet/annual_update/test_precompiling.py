"""The second process that compiles an update's later kernels."""

import logging
import subprocess
import sys

import pytest

from xlmort.sheet.annual_update import precompiling

# The signatures that the second process leaves behind, and then those that the demo adds to them.
_NEW_SIGNATURES = """
from xlmort.hosts.file.workbook import FileWorkbook
from xlmort.sheet.annual_update import demo, precompiling
from xlmort_core import lifetimes, normals, portfolio, valuation

kernels = [portfolio.value_members, portfolio.path_liabilities, valuation.annuity_values]
kernels += [lifetimes.add_lifetimes, lifetimes.survival_on_paths, normals.standard_normals]
precompiling.use_later_kernels()
before = [len(kernel.signatures) for kernel in kernels]
demo.run_demo(lambda data: FileWorkbook(data, "demo.xlsx"), {"paths": 100.0, "trials": 0.0})
assert all(before) and before == [len(kernel.signatures) for kernel in kernels], before
"""


def test_it_starts_once_only_if_something_compiles_and_ends_with_the_block(monkeypatch):
    started = []

    def sleeper():
        started.append(subprocess.Popen([sys.executable, "-c", "import time; time.sleep(60)"]))
        return started[-1]

    monkeypatch.setattr(precompiling, "_second_process", sleeper)
    monkeypatch.setattr(precompiling, "core_count", lambda: 2)
    with precompiling.compiling_ahead():
        assert not started
    with pytest.raises(KeyboardInterrupt), precompiling.compiling_ahead():
        for _ in range(3):
            logging.getLogger("xlmort_core.compiling").debug("Compiling a kernel")
        raise KeyboardInterrupt
    assert len(started) == 1 and started[0].returncode not in (None, 0)


@pytest.mark.slow
def test_it_compiles_the_very_signatures_that_an_update_needs():
    subprocess.run([sys.executable, "-c", _NEW_SIGNATURES], check=True)
