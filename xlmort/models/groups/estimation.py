"""Fitting a structure to one set of groups. Arrays broadcast over groups by years by ages."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from math import prod

import numpy as np

from xlmort.arrays import Flags, Floats, Ints
from xlmort.models.engine import Blocks, Design, Term
from xlmort.models.gapc.estimation import VANISHING
from xlmort.models.groups.structures import GroupStructure, Shape, block_shape

# How many of the residuals' leading components are tried as starts, where there is no trend.
_STARTS = 3


@dataclass(frozen=True, eq=False)
class GroupEstimate:
    """The blocks of parameters of one set of groups, before any constraint is applied.

    ``helped`` marks the groups and ages that were given half a death.
    """

    structure: GroupStructure
    blocks: Blocks
    status: str
    helped: Flags

    @property
    def static(self) -> Floats:
        """The sum of the blocks that do not change with time."""
        return reduce(np.add, (self.blocks[name] for name in self.structure.static))

    @property
    def moving(self) -> Floats:
        """The product of the blocks that make the trend."""
        return reduce(np.multiply, (self.blocks[name] for name in self.structure.moving))


@dataclass(frozen=True, eq=False)
class Panel:
    """The cells of one set of groups, in the years with weight.

    Any known rates are multiplied into ``exposure``.
    """

    deaths: Floats
    exposure: Floats

    @cached_property
    def cells(self) -> Flags:
        """Whether each cell has weight."""
        return self.exposure > 0

    def group(self, g: int) -> "Panel":
        """One group by itself."""
        return Panel(self.deaths[g : g + 1], self.exposure[g : g + 1])

    def on(self, log_rates: Floats) -> "Panel":
        """The panel with these rates taken as known, so that a fit gives the ratio to them."""
        return Panel(self.deaths, self.exposure * np.exp(log_rates))

    def index(self, axes: str) -> Ints:
        """The parameter that each cell takes of a block along these axes."""
        shape = block_shape(axes, self.deaths.shape)
        places = np.empty(self.deaths.shape, dtype=np.int64)
        places[:] = np.arange(prod(shape)).reshape(shape)
        return places[self.cells]

    def with_half_deaths(self, axes: str, chosen: Flags) -> "Panel":
        """Half a death, spread by exposure, for each chosen parameter of such a block."""
        exposed = np.maximum(_totals(self.exposure, axes), 1e-300)
        return replace(self, deaths=self.deaths + chosen * 0.5 * self.exposure / exposed)


def _totals(values: Floats, axes: str) -> Floats:
    others = tuple(i for i, axis in enumerate("gtx") if axis not in axes)
    return values.sum(axis=others, keepdims=True)


def supported(structure: GroupStructure, panel: Panel) -> tuple[Panel, Flags]:
    """Give half a death to each age or year that has none, and mark the groups and ages.

    Its parameter would otherwise go to minus infinity.
    """
    helped = np.zeros(block_shape("gx", panel.deaths.shape), dtype=np.bool_)
    if not panel.deaths.all():
        for axes in structure.static["alpha"], structure.moving["kappa"]:
            empty = _totals(panel.deaths, axes) == 0
            panel = panel.with_half_deaths(axes, empty)
            helped |= empty if "x" in axes else False
    return panel, helped


def estimate(
    structure: GroupStructure,
    panel: Panel,
    near: GroupEstimate | None = None,
    trendless: bool = False,
) -> GroupEstimate:
    """The maximum likelihood, from ``near`` if it is given.

    What is left after a shared trend is ``trendless``. Its likelihood has several peaks, so the
    best of a few starts is kept.
    """
    panel, helped = supported(structure, panel)
    shapes = {name: block_shape(on, panel.deaths.shape) for name, on in structure.blocks.items()}
    indices = {name: panel.index(axes) for name, axes in structure.blocks.items()}
    terms = [Term({name: indices[name]}) for name in structure.static]
    terms.append(Term({name: indices[name] for name in structure.moving}))
    design = Design({name: prod(shape) for name, shape in shapes.items()}, terms)
    while True:
        starts: Sequence[Blocks] = (
            [near.blocks] if near else list(_starts(structure, panel, shapes, trendless))
        )
        deaths, exposure = panel.deaths[panel.cells], panel.exposure[panel.cells]
        best = max(
            (design.fit(deaths, exposure, {n: v.ravel() for n, v in s.items()}) for s in starts),
            key=lambda fit: fit.objective - (fit.status != "converged") * 1e-3,
        )
        blocks = {name: best.blocks[name].reshape(shape) for name, shape in shapes.items()}
        maximum = GroupEstimate(structure, blocks, best.status, helped)
        if deaths.all():
            return maximum
        # Where few die, a product can still take some rates to zero.
        lost = panel.cells & (panel.deaths == 0) & (maximum.static + maximum.moving < VANISHING)
        if not (ages := lost.any(axis=1, keepdims=True)).any():
            return maximum
        panel, helped = panel.with_half_deaths("gx", ages), helped | ages


def _starts(
    structure: GroupStructure, panel: Panel, shapes: dict[str, Shape], trendless: bool
) -> Iterator[Blocks]:
    """Starting values, made from totals since a single cell's rate may be zero."""
    deaths, ages = panel.deaths, panel.deaths.shape[2]
    by_age, by_year = structure.static["alpha"], structure.moving["kappa"]
    rates = _totals(deaths, by_age) / _totals(panel.exposure, by_age)
    expected = panel.exposure * rates
    start = {name: np.full(shapes[name], float(name in structure.moving)) for name in shapes}
    start["alpha"] = np.log(rates)
    levels = np.log(_totals(deaths, by_year) / _totals(expected, by_year))
    # With kappa flat, nothing would tell beta which way to move.
    if np.ptp(levels) < 1e-6:
        levels += 1e-3 * np.linspace(1, -1, deaths.shape[1])[:, None]
    yield start | {"beta": start["beta"] / ages, "kappa": ages * levels}
    if not trendless:
        return
    residuals = np.log((deaths + 0.5) / (expected + 0.5)).reshape(-1, ages)
    rows, columns = (np.sqrt(_totals(expected, axes).ravel()) for axes in ("gt", "x"))
    rows, columns = rows / np.linalg.norm(rows), columns / np.linalg.norm(columns)
    left, sizes, right = np.linalg.svd(rows[:, None] * residuals * columns, full_matrices=False)
    for j in range(min(_STARTS, sizes.size)):
        beta, kappa = right[j] / columns, sizes[j] * left[:, j] / rows
        yield start | {"beta": beta, "kappa": kappa}
