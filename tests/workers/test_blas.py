"""BLAS has one thread while xlmort works, and the user's own number afterwards."""

import os
import subprocess
import sys
import threading

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import xlmort as xm
from xlmort.parallel import core_count, map_chunks, watching
from xlmort.workers.blas import one_blas_thread


def threads(*_):
    return {found["num_threads"] for found in threadpool_info() if found["user_api"] == "blas"}


@pytest.fixture(autouse=True)
def three_threads():
    import scipy.linalg  # noqa: F401

    with threadpool_limits(3, "blas"):
        yield


def test_the_limit_nests_and_is_lifted_after_an_error():
    with pytest.raises(ZeroDivisionError), one_blas_thread():
        with one_blas_thread():
            assert threads() == {1}
        assert threads() == {1}
        raise ZeroDivisionError
    assert threads() == {3}


def test_blocks_that_overlap_in_two_threads_restore_the_users_setting():
    entered, leave = threading.Event(), threading.Event()

    def other():
        with one_blas_thread():
            entered.set()
            leave.wait(30)

    with one_blas_thread():
        (thread := threading.Thread(target=other)).start()
        entered.wait(30)
    leave.set()
    thread.join()
    assert threads() == {3}


@pytest.mark.parametrize("total", [1, 5])
def test_chunks_run_with_one_thread(total):
    assert list(map_chunks(threads, total, 1, 0, "Counting")) == [{1}] * total
    assert threads() == {3}


def test_a_fit_runs_with_one_thread(denmark):
    seen = set()
    with watching(lambda *_: seen.update(threads())):
        xm.fit("cbd", denmark, "70-80")
    assert (seen, threads()) == ({1}, {3})


def test_a_job_inside_one_that_fills_the_cores_starts_no_threads():
    def outer(chunk):
        inner = map_chunks(lambda _: threading.get_ident(), 3, 1, 0, "Inner")
        return set(inner) == {threading.get_ident()}

    assert all(map_chunks(outer, core_count() + 1, 1, 0, "Outer"))


@pytest.mark.slow
def test_scipys_library_is_limited_when_it_is_loaded_late():
    code = """
from threadpoolctl import threadpool_info
import numpy
from xlmort.workers.blas import one_blas_thread
threads = lambda: {i["filepath"]: i["num_threads"] for i in threadpool_info()}
before = threads()
with one_blas_thread():
    import scipy.linalg
    before = threads() | before
    with one_blas_thread():
        assert set(threads().values()) == {1}
assert threads() == before
"""
    settings = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    subprocess.run([sys.executable, "-c", code], check=True, env=settings)
