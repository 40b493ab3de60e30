"""Simulating 10,000 futures, and valuing every age on each."""

from collections.abc import Iterator

import numpy as np
from numpy.testing import assert_allclose

import xlmort as xm
from benchmarks import numpy_lee_carter, numpy_saint
from benchmarks.measuring import Row, best_times, peak_megabytes, speed_row
from benchmarks.populations import english_men, own_and_reference
from benchmarks.release import RELEASE, in_both
from benchmarks.workloads.capital import stad_annuity

AGES, PATHS = np.arange(30, 101), 10_000


def every_age(paths: xm.Simulation) -> np.ndarray:
    """Annuities for men aged 30-100."""
    return xm.annuity(paths, AGES, paths.extent.last_data_year + 1, "male", 0.02)


def saint_fit() -> xm.Fit:
    own, reference = own_and_reference()
    return xm.fit("saint", own, reference=reference)


def saint() -> Iterator[Row]:
    paths = saint_fit().simulate(PATHS)
    assert_allclose(
        every_age(paths), numpy_saint.simulated_annuities(paths, 1, AGES, 0.02, True), rtol=1e-10
    )
    ours, theirs = best_times(
        lambda: every_age(paths),
        lambda: numpy_saint.simulated_annuities(paths, 1, AGES, 0.02),
        burst=3,
        repeats=5,
    )
    yield speed_row(
        "Simulate 10,000 SAINT paths and value 71 ages", ours, "vectorised NumPy", theirs, 8
    )
    code = "from benchmarks.simulation import *; every_age(saint_fit().simulate(PATHS))"
    peak = peak_megabytes(code)
    yield Row(
        "The same: peak memory of the process", f"{peak:.0f} MB", "", "", "500 MB", peak < 500
    )


def lee_carter() -> Iterator[Row]:
    fit = xm.fit("lc", english_men(), (0, 100))
    if fit.window.ages[-1] < 100:
        yield Row("Simulate Lee-Carter", "skipped: needs the England and Wales file")
        return
    paths, p = fit.simulate(PATHS), fit.estimates[0].parameters

    def with_numpy(matched: bool = False) -> np.ndarray:
        normals = numpy_saint.shocks(PATHS, paths.seed, 0, (92, 1), matched)[1:, 0]
        return numpy_lee_carter.simulated_annuities(
            p.alpha, p.beta[0], p.kappa[0], normals, AGES, 0.02
        )

    assert_allclose(every_age(paths), with_numpy(True), rtol=1e-10)
    ours, theirs = best_times(lambda: every_age(paths), with_numpy, burst=3, repeats=5)
    yield speed_row(
        "Simulate 10,000 Lee-Carter paths and value 71 ages", ours, "vectorised NumPy", theirs, 8
    )


def stad() -> Iterator[Row]:
    (ours, values), (released, released_values) = in_both(stad_annuity)
    assert_allclose(values, released_values, rtol=1e-10)
    yield speed_row("An annuity on 10,000 STAD paths", ours, RELEASE, released, 4)
