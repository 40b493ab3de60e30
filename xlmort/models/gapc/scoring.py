"""An age-period-cohort model as the scoring engine sees it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlmort.models.engine import MOST_STEPS, Blocks, Constraint, Design, Term, WarmStart
from xlmort.models.gapc.constraints import Identified
from xlmort.models.gapc.grid import Grid, Parameters
from xlmort.models.gapc.structure import GapcStructure
from xlmort.models.likelihood import linked
from xlmort_core.lee_carter import lee_carter


@dataclass(frozen=True, eq=False)
class Scored:
    """Parameters before any constraint is applied, and how their fit ended."""

    parameters: Parameters
    status: str
    objective: float = 0.0


@dataclass(frozen=True, eq=False)
class Scorer:
    """A model's structure on the cells of a grid, ready to be fitted to any deaths in them."""

    structure: GapcStructure
    grid: Grid

    def improve(
        self, grid: Grid, start: Parameters, slope: float | None = 0.0, steps: int = MOST_STEPS
    ) -> Scored:
        """Maximise from a start. Where gamma's ``slope`` would slide, it is held unless None."""
        if self.plain_lee_carter:
            a, b, k = start.alpha.copy(), start.beta.copy(), start.kappa.copy()
            if lee_carter(
                grid.deaths,
                grid.at_risk * np.exp(grid.offset) if self._has_offset else grid.at_risk,
                a,
                b[0],
                k[0],
            ):
                return Scored(Parameters(a, b, k, start.beta0, start.gamma), "converged")
        cells = grid.cells
        maximum = self._design.fit(
            grid.deaths[cells],
            grid.at_risk[cells],
            self.blocks(start),
            self._held(slope),
            most_steps=steps,
        )
        return Scored(self._parameters(maximum.blocks), maximum.status, maximum.objective)

    def least_squares(self, grid: Grid) -> Parameters:
        """A start for a model with no free beta."""
        deaths, at_risk = grid.deaths[grid.cells] + 0.5, grid.at_risk[grid.cells]
        at_risk = at_risk + (grid.link == "logit")
        return self._parameters(
            self._design.least_squares(linked(grid.link, deaths, at_risk), deaths)
        )

    def warm_start(self, grid: Grid, start: Parameters, typical: Identified) -> WarmStart | None:
        """Prepare to improve ``start`` in many trials, whose deaths are much like the grid's.

        ``typical`` is the estimate for the grid's own deaths. The trials' gammas will meet its
        constraints, but perhaps for their level and scale. The result is None if they would not,
        or if the data leave any other parameter undetermined.
        """
        if self.structure.free_terms or self.structure.modulated:
            # Where the engine stops depends on its start and on what it holds, so both are kept.
            held = self._held(None if self.structure.free_trend else 0.0)
            if typical.powers > 1:
                return None
        else:
            # There is one maximum, which the engine reaches exactly, so the nearest start serves.
            start, cohorts = typical.parameters, grid.cohorts
            held = [
                Constraint({"gamma": ((cohorts - cohorts.mean()) / cohorts.size) ** power})
                for power in range(typical.powers)
            ]
        cells = grid.deaths[grid.cells], grid.at_risk[grid.cells]
        return self._design.warm_start(*cells, self.blocks(start), held, typical.count - len(held))

    def counts(self, parameters: Parameters) -> tuple[int, int]:
        """How many parameters are free, by the rank of the information, and how many are not."""
        size, cells = sum(self._sizes.values()), self.grid.cells
        # An age seen in every year fixes kappa, and two years then fix any other age.
        if self.plain_lee_carter and cells.all(axis=0).any() and cells.sum(axis=0).min() > 1:
            return size - 2, 2
        held = self._held(0.0 if self.structure.holds_trend else None)
        redundant = self._design.freedom(self.blocks(parameters), held) + len(held)
        return size - redundant, redundant

    @cached_property
    def plain_lee_carter(self) -> bool:
        """Whether the Lee-Carter kernel can fit it."""
        s = self.structure
        return (
            self.grid.link == "log"
            and s.static
            and not s.cohort
            and [x.free for x in s.period] == [True]
        )

    @cached_property
    def _has_offset(self) -> bool:
        return bool(self.grid.offset.any())

    @cached_property
    def _blank(self) -> Parameters:
        return self.grid.blank(self.structure)

    @cached_property
    def _sizes(self) -> dict[str, int]:
        structure, grid = self.structure, self.grid
        by_age = ["alpha"] if structure.static else []
        if structure.modulated:
            by_age.append("beta0")
        by_age += [f"beta{i + 1}" for i in structure.free_terms]
        axes = [
            dict.fromkeys(by_age, grid.ages.size),
            {f"kappa{i + 1}": grid.years.size for i in range(len(structure.period))},
            {"gamma": grid.cohorts.size} if structure.cohort else {},
        ]
        axes.sort(key=lambda blocks: -sum(blocks.values()))
        return axes[0] | axes[1] | axes[2]

    @cached_property
    def _design(self) -> Design:
        structure, grid, blank = self.structure, self.grid, self._blank
        t, x = np.nonzero(grid.cells)
        terms = [Term({"alpha": x})] if structure.static else []
        for i, shape in enumerate(structure.period):
            free = {f"beta{i + 1}": x} if shape.free else {}
            terms.append(Term({f"kappa{i + 1}": t, **free}, blank.beta[i, x]))
        if structure.cohort:
            free = {"beta0": x} if structure.modulated else {}
            terms.append(
                Term({"gamma": np.maximum(grid.cohort_index[t, x], 0), **free}, blank.beta0[x])
            )
        return Design(self._sizes, terms, grid.link, grid.offset[t, x])

    def _held(self, slope: float | None) -> list[Constraint]:
        if slope is None or not self.structure.has_valley or self.grid.cohorts.size < 2:
            return []
        born = self.grid.cohorts - self.grid.cohorts.mean()
        return [Constraint({"gamma": born / (born @ born)}, slope)]

    def blocks(self, p: Parameters) -> Blocks:
        """The parameters that are estimated, by the engine's names. They are not copied."""
        blocks = {"alpha": p.alpha, "beta0": p.beta0, "gamma": p.gamma}
        for i, (beta, kappa) in enumerate(zip(p.beta, p.kappa, strict=True), 1):
            blocks |= {f"beta{i}": beta, f"kappa{i}": kappa}
        return {name: blocks[name] for name in self._sizes}

    def _parameters(self, blocks: Blocks) -> Parameters:
        blank = self._blank
        beta, kappa = blank.beta.copy(), blank.kappa.copy()
        for i in range(len(beta)):
            beta[i], kappa[i] = blocks.get(f"beta{i + 1}", beta[i]), blocks[f"kappa{i + 1}"]
        alpha, beta0, gamma = (
            blocks.get(name, getattr(blank, name)) for name in ("alpha", "beta0", "gamma")
        )
        return Parameters(alpha, beta, kappa, beta0, gamma)
