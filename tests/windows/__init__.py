"""The checks that `run`, in this folder, makes on Windows Python. They use no test framework,
because they run in the environment that a user's installation has made."""

import time


def run_checks(namespace):
    """Run a module's functions whose names start with check_, in order, until one fails."""
    checks = [value for name, value in namespace.items() if name.startswith("check_")]
    for check in checks:
        began = time.perf_counter()
        check()
        print(f"{time.perf_counter() - began:6.1f} s  {check.__name__}", flush=True)
    print(f"Passed all {len(checks)} checks.", flush=True)
