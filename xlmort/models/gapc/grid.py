"""One stratum's cells as the fitting sees them, and the parameters on them."""

from dataclasses import dataclass, replace

import numpy as np

from xlmort.arrays import Flags, Floats, Ints
from xlmort.errors import InputError
from xlmort.models.gapc.structure import GapcStructure, Shape
from xlmort.models.likelihood import at_risk_of
from xlmort.models.window import Window
from xlmort.names import runs


@dataclass(frozen=True, eq=False)
class Parameters:
    """One stratum's parameters, at the fitted ages, years and cohorts.

    ``beta`` and ``kappa`` have a row for each period term, and include the fixed shapes. A model
    with no alpha has zeros for it, and one with no cohort term has an empty gamma.
    """

    alpha: Floats
    beta: Floats
    kappa: Floats
    beta0: Floats
    gamma: Floats

    def named(self, structure: GapcStructure, shapes: bool = False) -> dict[str, dict[str, Floats]]:
        """The parameters by axis and then by name. With ``shapes``, the fixed betas too."""
        by_age = {"alpha": self.alpha} if structure.static else {}
        for i, shape in enumerate(structure.period):
            if shape.free or shapes:
                by_age[f"beta{i + 1}"] = self.beta[i]
        if structure.modulated or (shapes and structure.cohort):
            by_age["beta0"] = self.beta0
        return {
            "age": by_age,
            "year": {f"kappa{i}": kappa for i, kappa in enumerate(self.kappa, 1)},
            "cohort": {"gamma": self.gamma} if structure.cohort else {},
        }


@dataclass(frozen=True, eq=False)
class Grid:
    """One stratum's years, ages and cohorts that have weight. Arrays are those years by ages.

    ``rows`` and ``columns`` are their places in the window. ``labels`` are the first ages of the
    age bands, and ``ages`` their midpoints. ``cohort_index`` is each cell's place among
    ``cohorts``, or -1. ``deaths`` and ``at_risk`` are multiplied by ``weights``.
    """

    link: str
    rows: Ints
    columns: Ints
    years: Ints
    labels: Ints
    ages: Floats
    cohorts: Ints
    cohort_index: Ints
    weights: Floats
    deaths: Floats
    at_risk: Floats
    offset: Floats

    @property
    def axes(self) -> dict[str, Ints]:
        """The ages, years and cohorts that have parameters, by the name of each axis."""
        return {"age": self.labels, "year": self.years, "cohort": self.cohorts}

    @classmethod
    def of(
        cls,
        structure: GapcStructure,
        window: Window,
        stratum: int,
        link: str,
        offset: Floats | None,
    ) -> "Grid":
        """Take a stratum from the window. ``offset`` is on the window's years and ages."""
        rows = np.flatnonzero(window.weighted)
        columns = np.flatnonzero(window.exposure[stratum].any(axis=0))
        fewest = max(len(structure.period) + bool(structure.cohort), 2)
        if columns.size < fewest:
            raise InputError(
                f"too few ages: {structure.name} needs {fewest}, and {window.data.name} has only "
                f"{runs(window.ages[columns])} ({window.data.strata[stratum]})."
            )

        def part(values: Floats) -> Floats:
            return values.take(rows, axis=0).take(columns, axis=1)

        deaths, exposure = part(window.deaths[stratum]), part(window.exposure[stratum])
        weights = part(np.broadcast_to(window.weights, window.deaths.shape[1:]))
        years, labels = window.years[rows], window.ages[columns]
        ages = labels + (window.data.widths[columns] - 1) / 2
        cohorts, index = np.empty(0, dtype=np.int64), np.empty(0, dtype=np.int64)
        if structure.cohort:
            born, first = years[:, None] - labels, years[0] - labels[-1]
            # A cohort seen only where its beta is zero has no parameter.
            informative = (exposure > 0) & (structure.cohort.at(ages, labels) != 0)
            if not informative.any():
                raise InputError("the cohort term's shape is zero at every age that has data.")
            seen = np.bincount(born[informative] - first, minlength=born.max() - first + 1) > 0
            cohorts, index = (
                np.flatnonzero(seen) + first,
                np.where(seen, seen.cumsum() - 1, -1)[born - first],
            )
        at_risk = weights * at_risk_of(link, deaths, exposure)
        shift = np.zeros_like(deaths) if offset is None else part(offset)
        return cls(
            link,
            rows,
            columns,
            years,
            labels,
            ages,
            cohorts,
            index,
            weights,
            weights * deaths,
            at_risk,
            shift,
        )

    @property
    def cells(self) -> Flags:
        """Whether each cell has weight."""
        return self.at_risk > 0

    def shape(self, shape: Shape | None) -> Floats:
        """A shape's values: ones if it is free, and zeros if there is none."""
        return np.zeros_like(self.ages) if shape is None else shape.at(self.ages, self.labels)

    def with_deaths(self, deaths: Floats) -> "Grid":
        """The grid with other deaths in the window's cells, on the same exposures."""
        return replace(self, deaths=self.weighed(deaths))

    def weighed(self, deaths: Floats) -> Floats:
        """Deaths in the window's cells, after any leading axes, as a grid holds them."""
        if deaths.shape[-2:] != self.deaths.shape:
            deaths = deaths.take(self.rows, axis=-2).take(self.columns, axis=-1)
        return self.weights * deaths

    def blank(self, structure: GapcStructure) -> Parameters:
        """Parameters that hold the structure's shapes in age, and are otherwise zero."""
        beta = np.array([self.shape(shape) for shape in structure.period]).reshape(
            -1, self.ages.size
        )
        kappa, gamma = (
            np.zeros((len(beta), self.years.size)),
            np.zeros(self.cohorts.size if structure.cohort else 0),
        )
        return Parameters(
            np.zeros_like(self.ages), beta, kappa, self.shape(structure.cohort), gamma
        )

    def predictor(self, parameters: Parameters, absent: float = 0.0) -> Floats:
        """The link of the rates, eta. A cohort that has no gamma takes ``absent`` for it."""
        p = parameters
        eta = self.offset + p.alpha + np.einsum("it,ix->tx", p.kappa, p.beta)
        if p.gamma.size:
            eta += np.where(
                p.beta0 == 0, 0.0, p.beta0 * np.append(p.gamma, absent)[self.cohort_index]
            )
        return eta
