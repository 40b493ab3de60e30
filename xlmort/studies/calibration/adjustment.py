"""A scheme's difference from a standard, which turns any standard into the scheme's basis."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from xlmort.arguments import whole_number
from xlmort.arrays import Floats, Ints, freeze_arrays
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, note, worst_first
from xlmort.limits import MOST_PATHS
from xlmort.parallel import Chunk
from xlmort.projection.adjusted import FixedRates
from xlmort.projection.basis import Basis
from xlmort.projection.extent import Extent
from xlmort.projection.process import Cells, RateProcess
from xlmort.projection.rating import Rating
from xlmort.projection.simulation import Simulation
from xlmort.strata import SEXES, Stratum
from xlmort.studies.calibration.standard import strata_by_sex

# The code of the warning that a simulation leaves out the risk in future improvements.
NO_TREND_RISK = "no-trend-risk"
# The stream of random numbers for the coefficients, which no model uses.
_STREAM = 7919


def fading_weights(ages: Ints, fade: tuple[int, int] | None) -> Floats:
    """The weight w of each age: 1 up to the first age of ``fade``, and 0 from the second."""
    if fade is None:
        return np.ones(len(ages))
    return np.clip((fade[1] - np.asarray(ages)) / (fade[1] - fade[0]), 0.0, 1.0)


@dataclass(frozen=True, eq=False)
class Adjustment:
    """What a calibration estimated: rate = standard's rate x exp(w(age) x effect).

    ``design`` is sexes by groups by coefficients, and a group's effect is its row times
    ``coefficients``. The groups are the rating's, and with no rating there is one. It holds
    nothing about any one member.
    """

    name: str
    rating: Rating | None
    fade: tuple[int, int] | None
    design: Floats
    coefficients: Floats
    covariance: Floats
    warnings: tuple[Finding, ...] = ()

    def __post_init__(self) -> None:
        freeze_arrays(self)

    @property
    def effects(self) -> Floats:
        """The log of the multiple of the standard where w is 1, as sexes by groups."""
        return self.design @ self.coefficients

    @property
    def is_random(self) -> bool:
        """Whether the coefficients were estimated, and so may be wrong."""
        return bool(self.covariance.any())

    def apply(self, standard: Basis) -> Basis:
        """The scheme's basis on a standard, which need not be the one that it was calibrated to."""
        extent, sources, rows = self._laid_out(standard.extent, standard.name)
        weights = fading_weights(extent.ages, self.fade)
        multiples = np.exp(weights * (rows @ self.coefficients)[:, None])
        rates = standard.rates[sources]
        rates *= multiples[:, None]
        # The standard's rates have been checked. A group's are meant to differ from any nation's.
        warnings = worst_first([*self.warnings, *standard.warnings])
        return Basis(extent, rates, f"{standard.name}, {self.name}", warnings, checked=True)

    def simulate(
        self,
        standard: Basis | Simulation,
        paths: int,
        seed: int,
        misestimation: bool = True,
        trend_is_apart: bool = False,
    ) -> Simulation:
        """Random bases, which draw the coefficients and follow a Simulation's own futures.

        With ``trend_is_apart``, the caller can measure trend risk, and has chosen to leave it out.
        """
        paths, seed = whole_number(paths, "paths", 1, MOST_PATHS), whole_number(seed, "seed", 0)
        drawn = misestimation and self.is_random
        extent, sources, rows = self._laid_out(standard.extent, standard.name)
        warnings = [*self.warnings, *standard.warnings]
        futures: RateProcess
        if isinstance(standard, Simulation):
            futures = standard.process
            risks = "trend and mis-estimation risk" if drawn else "trend risk alone"
            if not drawn:
                warnings.append(
                    note("These simulations leave out the risk that the level is wrong.")
                )
        elif drawn:
            futures, risks = FixedRates(standard), "mis-estimation risk alone"
            text = (
                "These simulations hold mis-estimation risk alone: future improvements are the "
                "same in all of them. Trend risk is not zero, and needs a figure of its own, from "
                "a standard that can be simulated or from a stress."
            )
            warnings.append((note if trend_is_apart else doubtful)(text, NO_TREND_RISK))
        else:
            raise InputError(
                f"there is nothing to simulate: {standard.name} has no random trend, and no "
                "mis-estimation is drawn. For trend risk, take a fitted model as the standard, or "
                "use standard_formula."
            )
        values, vectors = np.linalg.eigh(self.covariance)
        # The symmetric root is unique, so the draws do not depend on the eigenvectors' signs.
        root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
        process = CalibratedRates(
            futures,
            sources,
            fading_weights(extent.ages, self.fade),
            rows @ self.coefficients,
            rows @ root if drawn else np.zeros((len(rows), 0)),
        )
        name = f"{standard.name}, {self.name}, with {risks}"
        return Simulation(extent, process, paths, seed, name, worst_first(warnings))

    def _laid_out(self, standard: Extent, name: str) -> tuple[Extent, Ints, Floats]:
        """The scheme's extent, with the standard's stratum and the design row for each stratum."""
        by_sex = strata_by_sex(standard, name)
        groups = self.rating.groups if self.rating else (None,)
        strata = tuple(Stratum(sex, group) for sex in by_sex for group in groups)
        rows = np.concatenate([self.design[SEXES.index(sex)] for sex in by_sex])
        sources = np.repeat(list(by_sex.values()), len(groups))
        return replace(standard, strata=strata, rating=self.rating), sources, rows

    def to_plain(self) -> dict[str, Any]:
        """The adjustment as plain data for JSON, to the last bit."""
        return {
            "name": self.name,
            "rating": self.rating.to_plain() if self.rating else None,
            "fade": self.fade,
            "design": self.design.tolist(),
            "coefficients": self.coefficients.tolist(),
            "covariance": self.covariance.tolist(),
            "warnings": [(str(w), w.severity.value, w.code) for w in self.warnings],
        }

    @classmethod
    def from_plain(cls, data: Mapping[str, Any]) -> "Adjustment":
        """Make the adjustment that ``to_plain`` described."""
        rating = Rating.from_plain(data["rating"]) if data["rating"] else None
        size, groups = len(data["coefficients"]), len(rating.groups) if rating else 1
        return cls(
            str(data["name"]),
            rating,
            (int(data["fade"][0]), int(data["fade"][1])) if data["fade"] else None,
            np.array(data["design"], dtype=np.float64).reshape(len(SEXES), groups, size),
            np.array(data["coefficients"], dtype=np.float64),
            np.array(data["covariance"], dtype=np.float64).reshape(size, size),
            tuple(Finding(*warning) for warning in data["warnings"]),
        )


@dataclass(frozen=True, eq=False)
class CalibratedRates:
    """A RateProcess: a standard's futures, times exp(w(age) x a random effect for each stratum).

    ``sources`` is the standard's stratum for each of these, and ``weights`` is w by age. On a path,
    the effects are ``effects`` plus ``loadings`` times independent standard normal numbers.
    """

    standard: RateProcess
    sources: Ints
    weights: Floats
    effects: Floats
    loadings: Floats
    warnings: tuple[Finding, ...] = ()

    def rates(self, stratum: int, cells: Cells, chunk: Chunk | None) -> Floats:
        """The rates of the cells on a chunk's paths, or with no chunk on the central one."""
        effects = self.effects[stratum : stratum + 1]
        if chunk is not None:
            draws = chunk.generator(_STREAM).standard_normal((chunk.size, self.loadings.shape[1]))
            effects = effects + draws @ self.loadings[stratum]
        rates = np.exp(self.weights[:, None] * effects)[cells.ages]
        rates *= self.standard.rates(int(self.sources[stratum]), cells, chunk)
        return rates

    def blended(self, weights: Floats) -> "CalibratedRates":
        """The process whose stratum c has the mean of these log rates, weighted by row c.

        Each row must add up to 1 over strata of one sex.
        """
        sources = self.sources[np.abs(weights).argmax(axis=1)]
        effects, loadings = weights @ self.effects, weights @ self.loadings
        return replace(self, sources=sources, effects=effects, loadings=loadings)
