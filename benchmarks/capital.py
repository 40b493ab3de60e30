"""One-year value at risk."""

import subprocess
import sys
import time
from collections.abc import Iterator

from numpy.testing import assert_allclose

import xlmort as xm
from benchmarks import numpy_lee_carter, numpy_saint
from benchmarks.measuring import Row, best_times, duration, speed_row
from benchmarks.populations import english_men, own_and_reference
from benchmarks.release import RELEASE, pythons, run_in
from benchmarks.workloads import capital as workload
from xlmort.parallel import Chunk
from xlmort.sheet.functions.dispatcher import LONGEST_CALL

TRIALS, PEER_TRIALS = 10_000, 64
ANNUITY = {"age": 70, "sex": "male", "interest": 0.03, "timing": "continuous"}
FAMILIES = ("cbd", "apc", "rh", "m6", "m7", "plat", "li-lee")
ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1"}
DEFAULT_THREADS = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"))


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


def families() -> Iterator[Row]:
    """The release refits each trial afresh, so its time per trial needs few of them."""
    ours, released = (
        run_in(python, workload.trials, dict.fromkeys(FAMILIES, n), "55-89", settings=ONE_THREAD)
        for python, n in zip(pythons(), (2000, 128), strict=True)
    )
    for model in FAMILIES:
        assert_allclose(ours[model][1], released[model][1], rtol=1e-7)
        work = f"One-year VaR, {model}, per trial"
        yield speed_row(work, ours[model][0], RELEASE, released[model][0], 10)


def in_a_cell() -> Iterator[Row]:
    """Both sexes at the default ages, which is each model's largest fit to the sample."""
    seconds = {}
    for model, jump_off in [
        *((model, "fitted") for model in ("lc", *FAMILIES, "m8", "plat-full")),
        ("lc; link=logit", "observed"),
        ("m7; link=logit", "filtered"),
        ("li-lee", "filtered"),
    ]:
        fit = xm.fit(model, xm.sample("denmark"))
        xm.one_year_var(fit, trials=2, jump_off=jump_off, **ANNUITY)
        start = time.perf_counter()
        xm.one_year_var(fit, trials=TRIALS, jump_off=jump_off, **ANNUITY)
        seconds[model, jump_off] = time.perf_counter() - start
    slowest, *others = sorted(seconds, key=seconds.get, reverse=True)
    yield Row(
        f"10,000 trials for both sexes at the default ages, the slowest of {len(seconds)} fits",
        f"{duration(seconds[slowest])} ({slowest[0]})",
        f"the next, {duration(seconds[others[0]])} ({others[0][0]})",
        "",
        f"{LONGEST_CALL:g} s",
        seconds[slowest] < LONGEST_CALL,
    )


def with_a_busy_core() -> Iterator[Row]:
    """The default settings against one BLAS thread, for a model of each family."""
    counts = dict.fromkeys(("saint", "lc", "gompertz", *FAMILIES), 512)
    counts |= dict.fromkeys(("product-ratio", "cointegrated", "common-factor", "stad"), 16)
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as other_program:
        try:
            default, one = (
                run_in(sys.executable, workload.trials, counts, None, settings=threads)
                for threads in (DEFAULT_THREADS, ONE_THREAD)
            )
        finally:
            other_program.kill()
    ratios = {model: default[model][0] / one[model][0] for model in counts}
    for model in counts:
        assert_allclose(default[model][1], one[model][1], rtol=1e-9)
    worst = max(ratios, key=ratios.get)
    for name, model in {"li-lee": "li-lee", f"the worst of {len(counts)}, {worst}": worst}.items():
        yield Row(
            f"A trial with default settings and a busy core: {name}",
            duration(default[model][0]),
            f"one BLAS thread, {duration(one[model][0])}",
            f"{ratios[model]:.1f} times as long",
            "at most 2",
            ratios[model] <= 2,
        )
