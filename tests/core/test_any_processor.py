import os
import subprocess
import sys

import pytest

from tests.conftest import ROOT


@pytest.mark.slow
def test_the_kernels_compile_and_are_right_without_wide_vectors():
    tests = [
        "tests/core/test_twins.py",
        "tests/core/test_kernels.py",
        "tests/models/test_engine.py::test_weights_offsets_and_constraints_give_a_glm",
        "tests/timeseries/test_arima.py::test_the_order_chosen_has_the_least_aicc_and_a_backcast_follows_the_drift",
        "tests/models/test_one_year.py::test_a_free_beta_stops_where_the_engine_does[rh]",
        "tests/actuarial/test_portfolio.py::test_the_tables_add_up_and_duration_is_the_slope",
    ]
    command = [sys.executable, "-m", "pytest", "-q", "-x", "-p", "no:cacheprovider", *tests]
    environment = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    done = subprocess.run(
        command, cwd=ROOT, env=environment, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stdout[-3000:]
