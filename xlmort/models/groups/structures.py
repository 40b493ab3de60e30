"""The group models' terms. x is the age or band, t the year and g the group."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import prod

# Groups, years and ages.
Shape = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class GroupStructure:
    """A model in which log mu is the sum of ``static`` blocks plus a product of ``moving`` ones.

    Each block is named with the axes that it varies along. ``redundant`` counts the constraints
    that a set of groups needs, and ``redundant_each`` those that each group needs. The groups of
    a model that is ``apart`` share nothing, and one that is ``augmented`` adds a term for each.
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
        """How many free parameters a set of groups shares, and how many each group has itself."""
        shared, per_group = -self.redundant, -self.redundant_each
        if self.augmented:
            per_group += ages + years - 2
        for axes in self.blocks.values():
            size = prod(block_shape(axes, (1, years, ages)))
            if "g" in axes:
                per_group += size
            else:
                shared += size
        return shared, per_group


def block_shape(axes: str, shape: Shape) -> Shape:
    """A block's shape, which broadcasts over groups by years by ages."""
    return tuple(size if axis in axes else 1 for axis, size in zip("gtx", shape, strict=True))


# Other models build on these three. The rest are each in the file of their own model.
INDEPENDENT = GroupStructure(
    "independent Lee-Carter",
    "alpha[x,g] + beta[x,g] kappa[t,g]",
    static={"alpha": "gx"},
    moving={"beta": "gx", "kappa": "gt"},
    redundant=0,
    redundant_each=2,
    apart=True,
)
COMMON_FACTOR = GroupStructure(
    "common factor",
    "alpha[x,g] + beta[x] kappa[t]",
    static={"alpha": "gx"},
    moving={"beta": "x", "kappa": "t"},
)
RELATIVE = GroupStructure(
    "relative model",
    "the reference's log mu + alpha[x,g] + beta[x] kappa[t,g]",
    static={"alpha": "gx"},
    moving={"kappa": "gt", "beta": "x"},
    redundant=1,
    redundant_each=1,
)
