"""One-year value at risk and simulated annuities, on the Danish sample."""

import time
from collections.abc import Callable
from typing import Any

import xlmort as xm

ANNUITY = {"age": 70, "sex": "male", "interest": 0.03}
# These models tie the sexes together. The others are fitted to men alone.
OF_BOTH_SEXES = ("li-lee", "product-ratio", "cointegrated", "common-factor")
VALUES_KEPT = 64


def _best(work: Callable[[], Any], repeats: int) -> tuple[float, list[float]]:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        values = work()
        times.append(time.perf_counter() - start)
    return min(times), values[:VALUES_KEPT].tolist()


def trials(counts: dict[str, int], ages: str | None) -> dict[str, tuple[float, list[float]]]:
    """For each model, the seconds per trial of a whole call, and the first trials' values."""
    denmark, results = xm.sample("denmark"), {}
    for model, count in counts.items():
        fit = xm.fit(model, denmark if model in OF_BOTH_SEXES else denmark.select(sex="male"), ages)
        xm.one_year_var(fit, trials=2, **ANNUITY)
        seconds, values = _best(
            lambda fit=fit, count=count: xm.one_year_var(fit, trials=count, **ANNUITY).values, 2
        )
        results[model] = seconds / count, values
    return results


def stad_annuity() -> tuple[float, list[float]]:
    """The seconds for an annuity on 10,000 paths, and its first values."""
    fit = xm.fit("stad", xm.sample("denmark"))
    return _best(lambda: xm.annuity(fit.simulate(10_000), 65, 2013, "male", 0.02), 4)
