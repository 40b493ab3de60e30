"""The chance that one life survives to given times, and lifetimes that are drawn from it."""

import numpy as np

from xlmort_core.compiling import Floats, Ints, kernel
from xlmort_core.vector_math import exp


@kernel
def survival_on_paths(
    rates: Floats, starts: Floats, stretches: Ints, times: Floats, out: Floats
) -> None:
    """Fill the chance of being alive at each time, times by paths.

    The force is constant from each of the ``starts`` to the next, and ``rates`` is those stretches
    by paths. ``stretches`` says which of them each time is in.
    """
    paths = rates.shape[1]
    reached = np.empty(rates.shape)
    for p in range(paths):
        reached[0, p] = 1.0
    for k in range(1, starts.size):
        years = starts[k] - starts[k - 1]
        for p in range(paths):
            reached[k, p] = reached[k - 1, p] * exp(-rates[k - 1, p] * years)
    for j in range(times.size):
        k = stretches[j]
        elapsed = times[j] - starts[k]
        for p in range(paths):
            out[j, p] = reached[k, p] * exp(-rates[k, p] * elapsed)


@kernel
def survival_at(course: Floats, age: float, gone: float, times: Floats, out: Floats) -> None:
    """The chance of being alive at each time, on a course from ``portfolio.life_course``."""
    birthday, new_year = 1.0 - (age - int(age)), 1.0 - gone
    first, second = min(birthday, new_year), max(birthday, new_year)
    for j in range(times.size):
        k = min(int(times[j]), course.shape[1] - 1)
        phase = times[j] - k
        a, b = min(phase, first), min(max(phase, first), second) - first
        c = max(phase - second, 0.0)
        out[j] = exp(-(course[0, k] + a * course[1, k] + b * course[2, k] + c * course[3, k]))


@kernel
def add_lifetimes(
    chances: Floats,
    totals: Floats,
    starts: Ints,
    shares: Floats,
    early: Ints,
    uniforms: Floats,
    liabilities: Floats,
) -> None:
    """Add to each path's liability the value of some pensions, for one draw of every lifetime.

    Pension i has the places from ``starts[i]`` up to ``starts[i + 1]``. There, ``totals`` holds the
    value of its first 0, 1, 2, ... payments, and the rows of ``chances`` hold the member's and the
    spouse's falling chances of living to each payment, followed by a zero. A life lasts for the
    payments whose chances exceed its number in ``uniforms``, which is pensions by lives by paths.
    """
    paths = liabilities.size
    reached = np.empty((2, paths), dtype=np.int64)
    for i in range(shares.size):
        for life in range(2 if shares[i] else 1):
            for p in range(paths):
                reached[life, p] = starts[i]
            # A binary search, which takes the same steps on every path and so has no branches.
            left = starts[i + 1] - starts[i]
            while left > 1:
                half = left // 2
                for p in range(paths):
                    place = reached[life, p]
                    lives = chances[life, np.uint64(place + half - 1)] > uniforms[i, life, p]
                    reached[life, p] = place + half * lives
                left -= half
        before_start = totals[starts[i] + early[i]]
        for p in range(paths):
            paid = totals[reached[0, p]]
            if shares[i]:
                to_spouse = shares[i] * max(totals[reached[1, p]] - paid, 0.0)
                paid = max(paid - before_start, 0.0) + to_spouse
            liabilities[p] += paid
