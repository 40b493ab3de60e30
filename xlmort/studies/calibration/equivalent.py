"""The single percentage of a standard, by sex, that gives the same liability as a calibration."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from xlmort.errors import InputError
from xlmort.projection.basis import Basis
from xlmort.strata import SEXES, labels
from xlmort.studies.calibration.adjustment import Adjustment
from xlmort.types import Sex

_MOST_STEPS = 30
# The log of a percentage is found to this.
_TOLERANCE = 1e-7


def equivalent_percentages(
    adjustment: Adjustment, standard: Basis, liability: Callable[[Basis], float]
) -> dict[Sex, float]:
    """Put a plain percentage in place of the women's rates, and then in place of the men's too.

    Each is chosen to leave the liability as it is, so together they give exactly that liability.
    A sex applies to members and spouses alike. One whose rates do not matter is left out.
    """
    basis = adjustment.apply(standard)
    sexes = [sex for sex in SEXES if sex in labels(basis.extent.strata, "sex")]
    if adjustment.rating is None and adjustment.fade is None:
        return {sex: math.exp(adjustment.effects[SEXES.index(sex), 0]) for sex in sexes}
    target, percentages = liability(basis), {}
    unadjusted = replace(adjustment, coefficients=0 * adjustment.coefficients).apply(standard).rates
    for sex in sexes:
        of_sex = np.array([stratum.sex == sex for stratum in basis.extent.strata])[:, None, None]
        before, after = 0.0, -0.1
        errors: list[float] = []
        for _ in range(_MOST_STEPS):
            tried = after if errors else before
            rates = np.where(of_sex, math.exp(tried) * unadjusted, basis.rates)
            trial = replace(basis, rates=rates, checked=True)
            errors.append(liability(trial) - target)
            if len(errors) == 1:
                continue
            if errors[-1] == errors[-2]:
                break
            # The secant method.
            before, after = after, after - errors[-1] * (after - before) / (errors[-1] - errors[-2])
            if abs(after - before) < _TOLERANCE:
                percentages[sex], basis = math.exp(after), trial
                break
        else:
            raise InputError(f"no percentage of the {sex} standard gives the same liability.")
    return percentages
