"""From a deviance residual r back to deaths D (Koissi et al., 2006).

    r^2 / 2 = D log(D / expected) - (D - expected)  [+ the same of the survivors, if binomial]

D is above the expected deaths if r > 0, and below if r < 0.
"""

import math

import numpy as np

from xlmort_core.compiling import Floats, inlined, kernel
from xlmort_core.vector_math import log

_LANES = 256
_MOST_STEPS = 100


@inlined
def _half_deviance(logit: bool, deaths: float, lives: float, mean: float) -> tuple[float, float]:
    """Its value and its derivative by the deaths."""
    slope = log(max(deaths, 1e-300) / mean)
    if not logit:
        return deaths * slope - deaths + mean, slope
    other = log(max(lives - deaths, 1e-300) / max(lives - mean, 1e-300))
    return deaths * slope + (lives - deaths) * other, slope - other


@kernel
def _half_deviances(
    logit: bool, count: int, deaths: Floats, lives: Floats, means: Floats, out: Floats
) -> None:
    """The values and the derivatives of the first ``count``, in loops that can be vectorised."""
    if logit:
        for k in range(count):
            out[0, k], out[1, k] = _half_deviance(True, deaths[k], lives[k], means[k])
    else:
        for k in range(count):
            out[0, k], out[1, k] = _half_deviance(False, deaths[k], lives[k], means[k])


@kernel
def invert_residuals(
    logit: bool, residuals: Floats, at_risk: Floats, expected: Floats, deaths: Floats
) -> None:
    """Fill ``deaths``; with 0 or all the lives where no number of deaths is extreme enough.

    Cells take their steps side by side, and each gives up its lane once it is solved.
    """
    cells, out = np.empty(_LANES, dtype=np.int64), np.empty((2, _LANES))
    guesses, all_lives, means = np.empty(_LANES), np.empty(_LANES), np.empty(_LANES)
    nears, fars = np.empty(_LANES), np.empty(_LANES)
    for first in range(0, deaths.size, _LANES):
        count = 0
        for i in range(first, min(first + _LANES, deaths.size)):
            r, lives, mean = residuals[i], at_risk[i], max(expected[i], 1e-300)
            q = mean / lives if logit else 0.0
            target, deviation = r * r / 2.0, math.sqrt(mean * (1.0 - q))
            above = lives if logit else mean + r * (deviation + r)
            far = 0.0 if r < 0 else above
            deaths[i] = far
            # At no deaths, or no survivors, the value is at least the distance from the mean.
            if abs(far - mean) <= target and _half_deviance(logit, far, lives, mean)[0] <= target:
                continue
            cubic = (1.0 + 2.0 * q * (1.0 - q)) / (72.0 * max(deviation, 1.0))
            guesses[count] = mean + r * (deviation + r * ((1.0 - 2.0 * q) / 6.0 - r * cubic))
            cells[count], all_lives[count], means[count] = i, lives, mean
            nears[count], fars[count] = mean, far
            count += 1
        # From the series in r, Newton's method; or bisection where that would leave the bracket.
        for _ in range(_MOST_STEPS):
            if not count:
                break
            for k in range(count):
                near, far, guess = nears[k], fars[k], guesses[k]
                inside = (min(near, far) < guess) & (guess < max(near, far))
                guesses[k] = guess if inside else (near + far) / 2.0
            _half_deviances(logit, count, guesses, all_lives, means, out)
            kept = 0
            for k in range(count):
                i, guess, lives, mean = cells[k], guesses[k], all_lives[k], means[k]
                near, far, excess = nears[k], fars[k], out[0, k] - residuals[i] * residuals[i] / 2.0
                exact, step = abs(excess) < 1e-10 + 1e-15 * mean, excess / out[1, k]
                moved = guess if exact else guess - step
                # The error that is left is of the order of the step's square.
                close = abs(step) < 1e-5 * min(abs(moved - mean), moved, abs(lives - moved))
                deaths[i] = moved
                cells[kept], guesses[kept], all_lives[kept], means[kept] = i, moved, lives, mean
                nears[kept] = guess if excess < 0 else near
                fars[kept] = far if excess < 0 else guess
                kept += not (exact | close)
            count = kept
