"""3C-sLC: childhood, the hump and senescence, each a smooth Lee-Carter."""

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
from xlmort.models.distributions.three_component import bilinear
from xlmort.models.distributions.three_component.fitted import Method, walk_options
from xlmort.models.distributions.three_component.paths import ThreeComponentEstimate
from xlmort.models.distributions.three_component.starts import PARTS, SENESCENCE
from xlmort.models.distributions.three_component.windows import whole_life_window
from xlmort.models.window import Window
from xlmort.names import choose, runs
from xlmort.projection.closing import CLOSING_RULES, close, closing_ages, curvature_of
from xlmort.types import Ages, YearList, Years

NAME = "3C-sLC"
_LAST_AGES = (80, 100)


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
    """``smoothing`` weighs the roughness of every alpha and beta."""
    smoothing = number(smoothing, "smoothing", 1e3, 1e10)
    closing = choose(closing, CLOSING_RULES, "closing rule")
    walk = walk_options(lookback, drift_uncertainty, trend_gain)
    driftless = () if yes_or_no(hump_drift, "hump_drift") else ("kappa_hump",)
    summary = {"formula": "mu = sum of three exp(alpha + beta kappa)", "smoothing": smoothing}
    window = whole_life_window(NAME, data, ages, years, exclude_years, _LAST_AGES)
    return Method(NAME, partial(_estimate, smoothing, closing), walk, driftless, summary).fit(
        window
    )


@dataclass(frozen=True, eq=False)
class LeeCarters(ThreeComponentEstimate):
    """``alphas`` and ``betas`` are by part, each from age 0 to the part's last."""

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
        """The other parts have ended below the ages that a closing rule reads."""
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
        """Its values for a fit to so many years, with kappa standing still in any new ones."""
        kappas = np.pad(self.indices, ((0, years - len(self.indices)), (0, 0)), mode="edge").T
        parts = zip(self.alphas, self.betas, kappas, strict=True)
        return np.concatenate([v for a, b, k in parts for v in (a + b * k.mean(), b, k - k.mean())])


def _estimate(
    smoothing: float, closing: str, window: Window, stratum: int, like: LeeCarters | None
) -> LeeCarters:
    deaths, exposure = (a[stratum, window.weighted] for a in (window.deaths, window.exposure))
    if (none := ~deaths[:, :5].any(axis=1)).any():
        # Childhood's kappa would fall without end.
        raise InputError(
            f"{window.data.name} ({window.data.strata[stratum]}) has no deaths under age 5 in "
            f"{runs(window.weighted_years[none])}, and {NAME} needs some in every year. Exclude "
            "those years, or use 3c-stad."
        )
    problem = bilinear.SumOfLeeCarters(deaths, exposure, window.weighted_years, smoothing)
    found = problem.solve(like.start(len(deaths))) if like else problem.best()
    alphas, betas, kappas = zip(*problem.parts(found.values), strict=True)
    oldest = bilinear.part_rates(alphas[SENESCENCE], betas[SENESCENCE], kappas[SENESCENCE])
    return LeeCarters(
        np.column_stack(kappas),
        # A refit is wanted only for its forecast.
        like.parameter_count if like else round(problem.dimension(found.values)),
        found.converged,
        alphas,
        betas,
        closing,
        curvature_of(oldest, 0, closing),
    )
