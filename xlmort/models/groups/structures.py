"""The group models' terms. x is the age or band, t the year and g the group."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import prod

# Groups, years and ages.
Shape = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class GroupStructure:
    """log mu = the sum of the ``static`` blocks + the product of the ``moving`` ones.

    Each block is named with the axes that it varies along. ``redundant`` counts the constraints
    that a tie needs, and ``redundant_each`` those that each of its groups needs. The groups of a
    model that is ``apart`` share nothing, and one that is ``augmented`` adds a term for each.
    """

    name: str
    formula: str
    static: Mapping[str, str]
    moving: Mapping[str, str]
    redundant: int = 2
    redundant_each: int = 0
    apart: bool = False
    augmented: bool = False

    @property
    def blocks(self) -> dict[str, str]:
        """Every block and its axes."""
        return {**self.static, **self.moving}

    @property
    def one_index(self) -> bool:
        """Whether all the groups follow a single kappa, and nothing else moves."""
        return "g" not in self.moving["kappa"] and not self.augmented

    def parameter_counts(self, years: int, ages: int) -> tuple[int, int]:
        """The free parameters that a tie's groups share, and those that each has to itself."""
        shared, own = -self.redundant, (ages + years - 2) * self.augmented - self.redundant_each
        for axes in self.blocks.values():
            size = prod(block_shape(axes, (1, years, ages)))
            shared, own = (shared, own + size) if "g" in axes else (shared + size, own)
        return shared, own


def block_shape(axes: str, shape: Shape) -> Shape:
    """A block's shape, which broadcasts over groups by years by ages."""
    return tuple(size if axis in axes else 1 for axis, size in zip("gtx", shape, strict=True))


_LEVELS = {"alpha": "gx"}
_COMMON = {"beta": "x", "kappa": "t"}

INDEPENDENT = GroupStructure(
    "independent Lee-Carter",
    "alpha[x,g] + beta[x,g] kappa[t,g]",
    _LEVELS,
    {"beta": "gx", "kappa": "gt"},
    redundant=0,
    redundant_each=2,
    apart=True,
)
STRATIFIED = GroupStructure(
    "stratified Lee-Carter",
    "alpha[x] + level[g] + beta[x] kappa[t]",
    {"alpha": "x", "level": "g"},
    _COMMON,
    redundant=3,
)
COMMON_FACTOR = GroupStructure("common factor", "alpha[x,g] + beta[x] kappa[t]", _LEVELS, _COMMON)
JOINT_KAPPA = GroupStructure(
    "joint-kappa", "alpha[x,g] + beta[x,g] kappa[t]", _LEVELS, {"beta": "gx", "kappa": "t"}
)
THREE_WAY = GroupStructure(
    "three-way Lee-Carter",
    "alpha[x,g] + beta[x] lambda[g] kappa[t]",
    _LEVELS,
    _COMMON | {"lambda": "g"},
    redundant=3,
)
COMMON_AGE_EFFECT = GroupStructure(
    "common age effect",
    "alpha[x,g] + beta[x] kappa[t,g]",
    _LEVELS,
    {"kappa": "gt", "beta": "x"},
    redundant=1,
    redundant_each=1,
)
AUGMENTED = GroupStructure(
    "augmented common factor",
    "alpha[x,g] + B[x] K[t] + beta[x,g] kappa[t,g]",
    _LEVELS,
    _COMMON,
    augmented=True,
)
RELATIVE = GroupStructure(
    "relative model",
    "the reference's log mu + alpha[x,g] + beta[x] kappa[t,g]",
    _LEVELS,
    COMMON_AGE_EFFECT.moving,
    redundant=1,
    redundant_each=1,
)
