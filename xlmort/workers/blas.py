"""Keeping BLAS, the linear algebra library of NumPy and SciPy, to one thread while xlmort works.

The matrices here are small, and the cores are already shared out by chunks. BLAS's own threads wait
for each other by spinning, so a fit takes many times as long if any other program holds a core.
"""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

# Garbage collection may end an abandoned job, and so its block, while this thread holds the lock.
_LOCK = threading.RLock()
if hasattr(os, "register_at_fork"):
    # A process that was forked while another thread held the lock could never take it.
    os.register_at_fork(
        before=_LOCK.acquire, after_in_parent=_LOCK.release, after_in_child=_LOCK.release
    )


@cache
def _controller(with_scipy: bool) -> Any:
    """The BLAS libraries that are loaded. Finding them is slow, so it is done at most twice."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Run a block, or a decorated function, with one BLAS thread.

    Blocks may nest, and may overlap in several threads. Only a block that finds a library with more
    than one thread changes it, and the same block restores it. So the user's own setting always
    comes back, and threadpoolctl's rule is kept that only the thread that set a limit may lift it.
    """
    # SciPy brings a BLAS of its own, which is loaded once its linear algebra has this module.
    controller = _controller(hasattr(sys.modules.get("scipy.linalg"), "lapack"))
    limit = ExitStack()
    with _LOCK:
        libraries = controller.lib_controllers
        if threaded := [blas.filepath for blas in libraries if (blas.num_threads or 1) > 1]:
            limit.enter_context(controller.select(filepath=threaded).limit(limits=1))
    try:
        yield
    finally:
        if threaded:
            with _LOCK:
                limit.close()
