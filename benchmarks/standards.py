"""The standard projections apci and rpec, beside the same mathematics written plainly in SciPy."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import spsolve

import xlmort as xm
from benchmarks.measuring import Row, duration, peak_megabytes, speed_row
from benchmarks.populations import HMD
from xlmort.arrays import Floats
from xlmort.models.standards.apci_estimation import TOLERANCE
from xlmort.sheet.changes import to_grid
from xlmort.sheet.functions.dispatcher import Dispatcher

_MODELS = {"apci": "apci; version=2019; clean=no; long_term_rate=0.015", "rpec": "rpec"}
_MOST_MEGABYTES, _LONGEST_CELL = 300, 0.5


def population(model: str) -> xm.Experience:
    """UK men for apci and US men for rpec, to 2019. Without those files, Danish men."""
    if not HMD.is_dir():
        return xm.sample("denmark").select((20, 97), sex="male")
    if model == "apci":
        return xm.read(HMD / "GBR_NP.csv.gz").select((20, 100), (1979, 2019), "male")
    return xm.read(HMD / "USA.csv.gz").select((15, 97), (1950, 2019), "male")


def _processor_times(*works: Callable[[], Any], repeats: int = 20) -> list[float]:
    """The least processor seconds that each takes, which other work on the machine moves little."""
    best = [float("inf")] * len(works)
    for _ in range(repeats):
        for i, work in enumerate(works):
            # Windows counts processor time in steps of 16 ms, so a burst of calls is timed.
            start, calls = time.process_time(), 0
            while (spent := time.process_time() - start) < 0.05:
                work()
                calls += 1
            best[i] = min(best[i], spent / calls)
    return best


def _penalty(size: int, order: int) -> sparse.csr_array:
    differences = sparse.csr_array(np.diff(np.eye(size), order, axis=0))
    return differences.T @ differences


def sparse_apci(deaths: Floats, exposure: Floats, dense_solve: bool = False) -> tuple[Floats, int]:
    """The log rates, years by ages, and the number of Newton steps, from a sparse design matrix.

    It has xlmort's start and stopping rule. Lagrange multipliers impose the constraints.
    """
    years, ages = deaths.shape
    cohorts = years + ages - 1
    year, age = (index.ravel() for index in np.indices(deaths.shape))
    columns = [age, ages + age, 2 * ages + year, 3 * ages + years - 1 + year - age]
    ones = np.ones(deaths.size)
    values = np.concatenate([ones, year - year.mean(), ones, ones])
    design = sparse.csr_array((values, (np.tile(np.arange(deaths.size), 4), np.hstack(columns))))
    series = (1e7, ages, 3), (1e9, ages, 3), (1e7, years, 2), (1e7, cohorts, 3)
    penalty = sparse.block_diag([weight * _penalty(size, order) for weight, size, order in series])
    trends = (np.vander(np.linspace(-1, 1, size), n).T for size, n in ((years, 2), (cohorts, 3)))
    constraints = sparse.csr_array(linalg.block_diag(np.zeros((0, 2 * ages)), *trends))

    def solved(weights: Floats, gradient: Floats) -> Floats:
        hessian = design.T @ (sparse.diags_array(weights) @ design) + penalty
        system = sparse.block_array([[hessian, constraints.T], [constraints, None]], format="csc")
        right = np.concatenate([gradient, np.zeros(5)])
        both = np.linalg.solve(system.toarray(), right) if dense_solve else spsolve(system, right)
        return both[:-5]

    observed, lived = deaths.ravel(), exposure.ravel()
    start = observed + 0.1
    parameters = solved(start, design.T @ (start * np.log(start / lived) + observed - start))
    steps, moved = 1, np.inf
    while moved >= TOLERANCE:
        expected = lived * np.exp(design @ parameters)
        step = solved(expected, design.T @ (observed - expected) - penalty @ parameters)
        parameters, steps, moved = parameters + step, steps + 1, np.abs(design @ step).max()
    return (design @ parameters).reshape(deaths.shape), steps


def rpec_system(deaths: Floats, exposure: Floats) -> tuple[Floats, Floats]:
    """The graduation's lower band and right-hand side, with the years running fastest.

    There are fewer years than ages in these data, so that order gives the narrower band.
    """
    years, ages = deaths.shape
    weights = (exposure / exposure.mean()).T.ravel()
    matrix = (
        sparse.diags_array(weights)
        + 100 * sparse.kron(sparse.eye_array(ages), _penalty(years, 3))
        + 400 * sparse.kron(_penalty(ages, 3), sparse.eye_array(years))
    )
    band = [np.pad(matrix.diagonal(-lag), (0, lag)) for lag in range(3 * years + 1)]
    return np.asfortranarray(band), weights * np.log(-np.expm1(-deaths / exposure)).T.ravel()


def apci() -> Iterator[Row]:
    """Ours is the whole of xm.fit, which also counts the effective parameters."""
    data = population("apci")
    ours = partial(xm.fit, _MODELS["apci"], data)
    peer = partial(sparse_apci, data.deaths[0], data.exposure[0])
    fit, (log_rates, steps) = ours(), peer()
    np.testing.assert_allclose(np.log(fit.fitted[0]), log_rates, atol=1e-7)
    np.testing.assert_equal(fit.estimates[0].steps, steps)
    seconds, by_sparse, by_dense = _processor_times(ours, peer, partial(peer, dense_solve=True))
    work = f"apci, {data.ages.size} ages by {data.years.size} years, {steps} Newton steps"
    yield speed_row(work, seconds, "a SciPy sparse design matrix and spsolve", by_sparse, 5)
    beside = f"the same design, with a dense solve, {duration(by_dense)}"
    yield Row(work, duration(seconds), beside, f"{by_dense / seconds:.1f} times")
    yield from _cost("apci", data)


def rpec() -> Iterator[Row]:
    """Ours is the whole of xm.fit. SciPy is given the system ready made, and only solves it."""
    data = population("rpec")
    ours = partial(xm.fit, _MODELS["rpec"], data)
    system = rpec_system(data.deaths[0], data.exposure[0])
    peer = partial(linalg.solveh_banded, *system, lower=True, check_finite=False)
    np.testing.assert_allclose(ours().log_q[0].T.ravel(), peer(), atol=1e-7)
    seconds, theirs = _processor_times(ours, peer)
    yield Row(
        f"rpec, {data.ages.size} ages by {data.years.size} years",
        duration(seconds),
        f"scipy.linalg.solveh_banded alone, {duration(theirs)}",
        f"{seconds / theirs:.2f} times as long",
        "at most 2",
        seconds <= 2 * theirs,
    )
    yield from _cost("rpec", data)


def _cost(model: str, data: xm.Experience) -> Iterator[Row]:
    """The peak memory of a new process that fits and values, and the time that those cells take."""
    peak = peak_megabytes(
        "import xlmort as xm; from benchmarks.standards import population\n"
        f"fit = xm.fit({_MODELS[model]!r}, population({model!r}))\n"
        "xm.annuity(fit, 65, fit.last_data_year + 1, interest=0.02)"
    )
    target = f"under {_MOST_MEGABYTES} MB"
    yield Row(f"{model}: peak memory", f"{peak:.0f} MB", "", "", target, peak < _MOST_MEGABYTES)

    frame = data.to_frame()
    grid = [list(frame), *to_grid(frame.to_numpy(object))]

    def cells() -> float:
        # A new session, so that no result is remembered.
        session = Dispatcher(on_disk=False)
        fit = session("MORT_FIT", [_MODELS[model], session("MORT_DATA", [grid])[0][0]])[0][0]
        value = session("MORT_ANNUITY", [fit, 65.0, data.years[-1] + 1.0, "male", 0.02])
        return float(np.ravel(value)[0])

    expected = xm.annuity(xm.fit(_MODELS[model], data), 65, data.years[-1] + 1, interest=0.02)
    np.testing.assert_allclose(cells(), expected)
    [seconds] = _processor_times(cells, repeats=3)
    work = f"{model}: MORT_DATA, MORT_FIT and MORT_ANNUITY together"
    yield Row(work, duration(seconds), "", "", f"under {_LONGEST_CELL} s", seconds < _LONGEST_CELL)
