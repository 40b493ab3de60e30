"""The estimated parameters of SAINT's trend, from which its forecasts and refits start."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlmort.arrays import Floats, freeze_arrays
from xlmort.models.window import Window


@dataclass(frozen=True, eq=False)
class TrendEstimate:
    """The trend mu = c F + G, as fitted to a window. Every array leads with the stratum.

    F = exp(theta . design) is the baseline, c the mean frailty of those still alive, and G the
    background mortality.
    """

    window: Window
    has_background: bool
    # Years by parameters: the elements of theta, and then G.
    parameters: Floats
    # The baseline's terms by ages to 120.
    designs: Floats
    # The variance and the stable index of the frailty.
    variances: Floats
    stable_indices: Floats
    # M, the sum of c F along each cohort: years by the ages fitted.
    cumulated: Floats
    # M0, the sum of F along each cohort, and c: years by ages to 120.
    cumulated_baseline: Floats
    mean_frailty: Floats

    def __post_init__(self) -> None:
        freeze_arrays(self)

    @cached_property
    def baseline_rates(self) -> Floats:
        """The baseline F, as strata by years by ages to 120."""
        return np.exp(self.parameters[..., :-1] @ self.designs)

    @cached_property
    def history(self) -> Floats:
        """The fitted rates, as strata by years by ages to 120."""
        return self.mean_frailty * self.baseline_rates + self.parameters[..., -1:]
