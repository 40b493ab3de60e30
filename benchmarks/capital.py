"""One-year value at risk."""

from collections.abc import Iterator

from numpy.testing import assert_allclose

import xlmort as xm
from benchmarks import numpy_lee_carter, numpy_saint
from benchmarks.measuring import Row, best_times, speed_row
from benchmarks.populations import english_men, own_and_reference
from xlmort.parallel import Chunk

TRIALS, PEER_TRIALS = 10_000, 64
ANNUITY = {"age": 70, "sex": "male", "interest": 0.03, "timing": "continuous"}


def lee_carter() -> Iterator[Row]:
    fit = xm.fit("lc", english_men(), "50-100", closing="hold")
    data, ages = fit.window.data, fit.table("age_parameters")
    start = [
        c.to_numpy()
        for c in (ages["alpha"], ages["beta1"], fit.table("period_parameters")["kappa1"])
    ]
    drawn = fit.one_year_refit("fitted").deaths(Chunk(0, 0, PEER_TRIALS, 1))[:, 0]

    def with_numpy() -> list[float]:
        return [
            numpy_lee_carter.revalued(data.deaths[0], data.exposure[0], start, d, 20) for d in drawn
        ]

    def ours() -> xm.Report:
        return xm.one_year_var(fit, trials=TRIALS, **ANNUITY)

    assert_allclose(ours().values[:PEER_TRIALS], with_numpy(), rtol=1e-7)
    times = best_times(ours, with_numpy, repeats=5)
    work = "One-year VaR, Lee-Carter, per trial"
    yield speed_row(work, times[0] / TRIALS, "warm NumPy refit", times[1] / PEER_TRIALS, 15)


def saint() -> Iterator[Row]:
    own, reference = own_and_reference()
    fit = xm.fit("saint", own, reference=reference)
    if fit.estimates[1].shrunk_years:
        yield Row("One-year VaR, SAINT", "skipped: needs the HMD files")
        return
    next_year, chunk = fit.one_year_refit("fitted"), Chunk(0, 0, PEER_TRIALS, 1)
    drawn = list(zip(next_year.deaths(chunk), next_year.deaths(chunk, True), strict=True))

    def with_numpy() -> list[float]:
        return [numpy_saint.revalued(fit, *deaths) for deaths in drawn]

    def ours() -> xm.Report:
        return xm.one_year_var(fit, 70, sex="male", interest=0.03, trials=TRIALS)

    assert_allclose(ours().values[:PEER_TRIALS], with_numpy(), rtol=1e-7)
    times = best_times(ours, with_numpy, repeats=5)
    work = "One-year VaR, SAINT with a reference, per trial"
    yield speed_row(work, times[0] / TRIALS, "warm NumPy refit", times[1] / PEER_TRIALS, 15)
