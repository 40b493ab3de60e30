"""The gap between two life expectancies as both curves of rates are scaled by one factor, exp(s).

After Jallbjørn (2022), chapter 4. The gap's slope in s is the high population's disparity less the
low one's, so the two are equal at a peak.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from xlmort.actuarial.columns import bounded
from xlmort.actuarial.disparity import expectancy, weights
from xlmort.arrays import Floats

# A continuous curve is taken at the middle of steps of this many years.
STEP = 0.02
SHIFTS = np.linspace(-14, 12, 261)
# A smaller gap than this is rounding.
_NOTHING = 1e-9


class Peak(NamedTuple):
    """A local maximum of the gap. One ``at_edge`` is just where the search ended."""

    shift: float
    expectancy: float
    gap: float
    at_edge: bool


@dataclass(frozen=True, eq=False)
class Trajectory:
    """Two populations' rates on equal steps of age, each ``step`` years long."""

    low: Floats
    high: Floats
    step: float

    def at(self, shift: float) -> tuple[float, float]:
        """The low population's life expectancy, and the gap."""
        low, high = (self.step * float(expectancy(mu)) for mu in self._per_step(shift))
        return low, low - high

    def disparities(self, shift: float = 0.0) -> tuple[float, float]:
        """The low population's and the high one's."""
        low, high = (self.step * float(weights(mu).sum()) for mu in self._per_step(shift))
        return low, high

    @cached_property
    def points(self) -> Floats:
        """A life expectancy and a gap for each of SHIFTS."""
        return np.array([self.at(shift) for shift in SHIFTS])

    def peaks(self) -> list[Peak]:
        """Every peak at which the gap is positive, the highest first."""
        from scipy.optimize import minimize_scalar

        gaps = np.pad(self.points[:, 1], 1, constant_values=-np.inf)
        middle, peaks = gaps[1:-1], []
        for i in np.flatnonzero((middle > gaps[:-2]) & (middle >= gaps[2:]) & (middle > _NOTHING)):
            shift, at_edge = float(SHIFTS[i]), bool(i in (0, SHIFTS.size - 1))
            if not at_edge:
                search: dict[str, Any] = {"bounds": SHIFTS[[i - 1, i + 1]], "method": "bounded"}
                best = minimize_scalar(lambda s: -self.at(s)[1], **search, options={"xatol": 1e-7})
                shift = float(best.x)
            peaks.append(Peak(shift, *self.at(shift), at_edge))
        return sorted(peaks, key=lambda peak: -peak.gap)

    def ratio_never_rises(self) -> bool:
        """Whether high / low never rises when the two are set at equal cumulative hazards.

        With high above low at all ages, that is enough for one peak. It is for smooth curves only.
        """
        low, high = (np.cumsum(mu) - mu / 2 for mu in (self.low, self.high))
        shared = (low >= high[0]) & (low <= high[-1])
        # A Gompertz rate is a straight line in its cumulative hazard, so interpolate it unlogged.
        ratio = np.log(np.interp(low[shared], high, self.high) / self.low[shared])
        return bool((ratio - np.minimum.accumulate(ratio) < 1e-6).all())

    def _per_step(self, shift: float) -> tuple[Floats, Floats]:
        factor = self.step * np.exp(shift)
        return factor * bounded(self.low), factor * bounded(self.high)
