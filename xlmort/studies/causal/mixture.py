"""Links between continuous variables, from populations' means and variances alone."""

import numpy as np
import pandas as pd

from xlmort.arguments import numbers
from xlmort.arrays import Floats
from xlmort.errors import InputError
from xlmort.findings import doubtful
from xlmort.report import Report
from xlmort.studies.causal import assumptions
from xlmort.types import Array


def gaussian_mixture(share: Array, means: Array, variances: Array) -> Report:
    """The example of Jallbjørn (2022), section 6.3, by moments. Each eta is drawn once for a
    population, and each eps once for a person:

        X1 ~ Bernoulli(p)
        X2 = b21 X1 + s2 eps2 + t2 eta2
        X3 = b31 X1 + b32 X2 + s3 eps3 + t3 eta3

    share: Each population's p.
    means: A row for each population, with its means of X2 and X3.
    variances: A row for each population, with its variances of X2 and X3.
    """
    p, m, v = numbers(share, "share"), numbers(means, "means"), numbers(variances, "variances")
    if p.ndim != 1 or len(p) < 3 or {m.shape, v.shape} != {(len(p), 2)}:
        raise InputError(
            "the mixture needs three populations or more, each with a share, two means and two "
            "variances."
        )
    if (wrong := (p < 0) | (p > 1) | (v < 0).any(axis=1)).any():
        raise InputError(
            f"population {wrong.argmax() + 1} has a share outside 0 to 1, or a negative variance."
        )
    if np.linalg.matrix_rank(both := np.column_stack([p, m[:, 0]]), rtol=1e-10) < 2:
        raise InputError(
            "b31 and b32 cannot be told apart, as the means of X2 are in proportion to the "
            "shares. They need populations in which X2 also shifts by itself."
        )
    (b21,), first_errors, t2 = _through_origin(p[:, None], m[:, 0])
    (b31, b32), second_errors, t3 = _through_origin(both, m[:, 1])
    mixing = np.mean(p * (1 - p))
    residual_variances = {"s2": v[:, 0].mean() - b21**2 * mixing}
    residual_variances["s3"] = (
        v[:, 1].mean() - (b31 + b32 * b21) ** 2 * mixing - b32**2 * max(residual_variances["s2"], 0)
    )
    warnings = [
        doubtful(
            f"The variances are too small for the links: {name} squared is {value:.3g}, shown as 0."
        )
        for name, value in residual_variances.items()
        if value < 0
    ]
    links = {"b21": b21, "b31": b31, "b32": b32}
    estimates = links | {name: max(value, 0) ** 0.5 for name, value in residual_variances.items()}
    table = pd.DataFrame(links.items(), columns=["link", "estimate"])
    return Report(
        "The Gaussian mixture",
        {name: float(value) for name, value in (estimates | {"t2": t2, "t3": t3}).items()},
        {"links": table.assign(standard_error=[*first_errors, *second_errors])},
        (*warnings, assumptions.MIXTURE),
    )


def _through_origin(design: Floats, target: Floats) -> tuple[Floats, Floats, float]:
    """The slopes, their standard errors, and the residuals' standard deviation."""
    inverse = np.linalg.pinv(design)
    slopes = inverse @ target
    spread = float(np.linalg.norm(target - design @ slopes) / np.sqrt(len(target) - len(slopes)))
    return slopes, spread * np.linalg.norm(inverse, axis=1), spread
