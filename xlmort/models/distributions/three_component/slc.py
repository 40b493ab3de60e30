"""3C-sLC (Basellini, 2020, chapter 6): childhood, hump and senescence, each a smooth Lee-Carter."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from xlmort.arguments import number, yes_or_no
from xlmort.arrays import Floats, Ints
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.findings import Finding
from xlmort.models.contract import Fit
from xlmort.models.description import mortality_model
from xlmort.models.distributions.three_component import bilinear
from xlmort.models.distributions.three_component.fitted import ThreeComponentModel, walk_options
from xlmort.models.distributions.three_component.parts import PARTS, SENESCENCE
from xlmort.models.distributions.three_component.paths import ThreeComponentEstimate
from xlmort.models.distributions.three_component.windows import whole_life_window
from xlmort.models.window import Window
from xlmort.names import choose, runs
from xlmort.projection.closing import CLOSING_RULES, close, closing_ages, curvature_of
from xlmort.types import Ages, YearList, Years

NAME = "3C-sLC"
_LAST_AGES = (80, 100)


@mortality_model()
def three_component_slc(
    data: Experience,
    ages: Ages | None = None,
    years: Years | None = None,
    exclude_years: YearList | None = None,
    smoothing: float = 1e7,
    hump_drift: bool = True,
    lookback: int | None = None,
    drift_uncertainty: bool = False,
    trend_gain: float | None = None,
    closing: str = "kannisto",
) -> Fit:
    """Fit the 3C-sLC model: mortality from birth as the sum of three smooth Lee-Carter models.

    The three parts are childhood, the hump of young adults, and senescence, and each improves at
    its own pace. The model needs a population of national size, with ages from 0 to at least 80.
    It is fitted by Poisson likelihood with a penalty on roughness, and the three kappas are
    forecast as a joint random walk with drift.

    Formula:
        mu(x, t) = sum over the three parts k of exp(alpha(x, k) + beta(x, k) kappa(t, k))

    Constraints: In each part beta has a mean of 1 and kappa sums to 0. Childhood ends at age 20 and
        the hump at 50. Heavy penalties make childhood's alpha fall with age, the hump's concave and
        that of senescence rise, and keep every beta from being negative. A light penalty smooths
        the hump's kappa. The published model leaves every part free at every age.

    Source: Camarda and Basellini, in chapter 6 of Basellini (2020).

    ages: The ages to fit, by default 0 to 100. They must run from 0 to at least 80.
    years: The years to fit, by default the last 70. There must be at least ten.
    smoothing: The weight on the roughness in age of every alpha and beta, from 1,000 to 10^10. Much
        less than the default lets the parts swap roles.
    hump_drift: Whether the hump's kappa has a drift. With none, its central forecast stays level.
    """
    smoothing = number(smoothing, "smoothing", 1e3, 1e10)
    closing = choose(closing, CLOSING_RULES, "closing rule")
    walk = walk_options(lookback, drift_uncertainty, trend_gain)
    driftless = () if yes_or_no(hump_drift, "hump_drift") else ("kappa_hump",)
    summary = {"formula": "mu = sum of three exp(alpha + beta kappa)", "smoothing": smoothing}
    window = whole_life_window(NAME, data, ages, years, exclude_years, _LAST_AGES)
    estimate = partial(_estimate, smoothing, closing)
    return ThreeComponentModel(NAME, estimate, walk, driftless, summary).fit(window)


@dataclass(frozen=True, eq=False)
class SlcEstimate(ThreeComponentEstimate):
    """One stratum's three Lee-Carters. Each part's alpha and beta run from 0 to its last age."""

    SERIES = tuple(f"kappa_{part}" for part in PARTS)
    LAST_AGES = bilinear.LAST_AGES

    alphas: Sequence[Floats]
    betas: Sequence[Floats]
    closing: str
    curvature: float

    def young(self, part: int, indices: Floats) -> Floats:
        return bilinear.part_rates(self.alphas[part], self.betas[part], indices[:, part])

    def senescence(self, indices: Floats, from_age: int) -> Floats:
        return self._closed(indices, from_age)[0]

    def notes(self, indices: Floats) -> list[Finding]:
        return self._closed(indices, 0)[1]

    def _closed(self, indices: Floats, from_age: int) -> tuple[Floats, list[Finding]]:
        """The rates of senescence continued to 120, and the closing rule's warnings.

        The other parts can be ignored, as they end below the ages that a closing rule reads.
        """
        alpha, beta = self.alphas[SENESCENCE], self.betas[SENESCENCE]
        first = min(from_age, alpha.size - max(closing_ages(0, alpha.size - 1, self.closing), 1))
        rates = bilinear.part_rates(alpha[first:], beta[first:], indices[:, SENESCENCE])
        closed, notes = close(rates, first, self.closing, self.curvature)
        return closed[:, from_age - first :], notes

    def parameters(self, years: Ints) -> pd.DataFrame:
        frames = [
            pd.DataFrame({"parameter": f"{name}_{part}", "by": by, "index": at, "value": values})
            for part, alpha, beta, kappa in zip(
                PARTS, self.alphas, self.betas, self.indices.T, strict=True
            )
            for name, by, at, values in (
                ("alpha", "age", np.arange(alpha.size), alpha),
                ("beta", "age", np.arange(beta.size), beta),
                ("kappa", "year", years, kappa),
            )
        ]
        return pd.concat(frames, ignore_index=True)

    def start(self, years: int) -> Floats:
        """Starting values for a refit to this many years, with kappa level in any new years."""
        kappas = np.pad(self.indices, ((0, years - len(self.indices)), (0, 0)), mode="edge").T
        values = []
        for alpha, beta, kappa in zip(self.alphas, self.betas, kappas, strict=True):
            values += [alpha + beta * kappa.mean(), beta, kappa - kappa.mean()]
        return np.concatenate(values)


def _estimate(
    smoothing: float, closing: str, window: Window, stratum: int, like: SlcEstimate | None
) -> SlcEstimate:
    """Fit one stratum, starting from the estimate ``like`` if it is given."""
    deaths, exposure = (a[stratum, window.weighted] for a in (window.deaths, window.exposure))
    if (none := ~deaths[:, :5].any(axis=1)).any():
        # Childhood's kappa would fall without end.
        raise InputError(
            f"{window.data.name} ({window.data.strata[stratum]}) has no deaths under age 5 in "
            f"{runs(window.weighted_years[none])}, and {NAME} needs some in every year. Exclude "
            "those years, or use 3c-stad."
        )
    problem = bilinear.SumOfLeeCarters(deaths, exposure, window.weighted_years, smoothing)
    solution = problem.solve(like.start(len(deaths))) if like else problem.best()
    alphas, betas, kappas = zip(*problem.parts(solution.values), strict=True)
    senescence = bilinear.part_rates(alphas[SENESCENCE], betas[SENESCENCE], kappas[SENESCENCE])
    return SlcEstimate(
        np.column_stack(kappas),
        # A refit is wanted only for its forecast.
        like.parameter_count if like else round(problem.dimension(solution.values)),
        solution.converged,
        alphas,
        betas,
        closing,
        curvature_of(senescence, 0, closing),
    )
