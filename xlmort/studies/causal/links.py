"""One link, P(child | parents), from the parents' and the child's shares in many populations."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from xlmort.arrays import Floats
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful
from xlmort.limits import check_request
from xlmort.names import counted
from xlmort.studies.causal.shares import some
from xlmort.studies.causal.simplex import by_softmax, on_simplex

METHODS = ("constrained", "softmax", "goodman")
MOST_PROBABILITIES = 400
_AT_EDGE = 1e-6
# Above this condition number, an error of a tenth of a point in the shares can move an estimate
# by tens of points.
_ILL_CONDITIONED = 300


@dataclass(frozen=True, eq=False)
class Link:
    """The problem: minimise |P B - Y|^2 + penalty |B - B0|^2, with P ``parents`` and Y ``child``.

    ``given`` and ``outcomes`` name B's rows and columns. The weights are positive, with mean 1.
    """

    name: str
    given: Sequence[str]
    outcomes: Sequence[str]
    parents: Floats
    child: Floats
    weights: Floats
    penalty: float = 0.0

    @property
    def rank(self) -> int:
        """The rank of P. The shares are not known to more than ten digits."""
        return int(np.linalg.matrix_rank(self.parents, rtol=1e-10))

    @property
    def condition(self) -> float | str:
        """P's condition number."""
        return float(np.linalg.cond(self.parents)) if self.rank == len(self.given) else "infinite"

    def bounds(self) -> tuple[Floats, Floats] | None:
        """Duncan and Davis's bounds over all the populations, or None if nothing is within them."""
        parents, child = self.parents[:, :, None], self.child[:, None, :]
        # Within one value of an inherited variable, the rows sum to its share and not to 1.
        totals, seen = child.sum(axis=2, keepdims=True), parents > 0
        size = np.where(seen, parents, 1)
        low = np.where(seen, (parents + child - totals) / size, 0).max(axis=0, initial=0)
        high = np.where(seen, child / size, 1).min(axis=0, initial=1)
        excess = max((low - high).max(), low.sum(axis=1).max() - 1, 1 - high.sum(axis=1).min())
        return None if excess > 1e-12 else (np.minimum(low, high), high)

    def estimate(self, method: str = "constrained", bounded: bool = False) -> Floats:
        """Estimate B, whose rows sum to 1."""
        shape = len(self.given), len(self.outcomes)
        check_request(shape[0] * shape[1], MOST_PROBABILITIES, f"probabilities for {self.name}")
        if not self.penalty and self.rank < shape[0]:
            raise InputError(
                f"{self.name} is not identified: its parents have {shape[0]} combinations of "
                f"levels, but their shares in {counted(len(self.parents), 'population')} have rank "
                f"{self.rank}. Add populations that differ, merge levels, or give a penalty."
            )
        root = np.sqrt(self.weights)[:, None]
        design, target = root * self.parents, root * self.child
        if self.penalty:
            mean, pull = self.weights @ self.child, np.sqrt(self.penalty)
            design = np.vstack([design, pull * np.eye(shape[0])])
            target = np.vstack([target, pull * np.tile(mean / mean.sum(), (shape[0], 1))])
        if method == "goodman":
            return np.linalg.lstsq(design, target)[0].astype(np.float64)
        low, high = (bounded and self.bounds()) or (np.zeros(shape), np.ones(shape))
        constrained = on_simplex(design, target, low, high)
        return by_softmax(design, target, constrained) if method == "softmax" else constrained

    def table(self, estimate: Floats) -> pd.DataFrame:
        """The estimate as a table, with a row for each probability and its bounds.

        If nothing lies within the bounds, they are shown as 0 and 1.
        """
        low, high = self.bounds() or (np.zeros_like(estimate), np.ones_like(estimate))
        frame = pd.MultiIndex.from_product([self.given, self.outcomes]).to_frame(index=False)
        columns = {"probability": estimate, "lower_bound": low, "upper_bound": high}
        columns["goodman"] = self.estimate("goodman")
        return pd.DataFrame(
            {"outcome": frame[1], "given": frame[0]} | {k: v.ravel() for k, v in columns.items()}
        )

    def spread(self) -> pd.DataFrame:
        """How much each of the parents' shares varies, which is all that identifies B."""
        ends = {"lowest": self.parents.min(axis=0), "highest": self.parents.max(axis=0)}
        return pd.DataFrame({"given": self.given} | ends)

    def residuals(self, estimate: Floats, populations: Sequence[str]) -> pd.DataFrame:
        """A row for each population and outcome."""
        names = pd.MultiIndex.from_product([populations, self.outcomes])
        observed, fitted = self.child.ravel(), (self.parents @ estimate).ravel()
        frame = names.to_frame(index=False, name=["population", "outcome"]).assign(link=self.name)
        return frame.assign(observed=observed, fitted=fitted, residual=observed - fitted)

    def diagnostics(self, estimate: Floats) -> dict[str, object]:
        """How well the shares can tell B, and how well it fits them."""
        return {
            "populations": len(self.parents),
            "parent_combinations": len(self.given),
            "rank": self.rank,
            "condition_number": self.condition,
            "largest_residual": float(np.abs(self.child - self.parents @ estimate).max()),
        }

    def findings(self, estimate: Floats) -> list[Finding]:
        """The signs that the estimate is wrong. Their absence is no sign that it is right."""
        warnings, bounds, count = [], self.bounds(), len(self.parents)
        if (edge := (estimate < _AT_EDGE).any(axis=1)).any():
            where = some(f"({self.given[i]})" for i in np.flatnonzero(edge).tolist())
            warnings.append(
                doubtful(
                    f"Do not rely on {self.name}: an estimate is at or past 0 or 1, given {where}. "
                    "That usually means that the link differs between the populations."
                )
            )
        if bounds is None:
            warnings.append(
                doubtful(
                    f"No one link for {self.name} is within every population's Duncan-Davis "
                    "bounds, so it differs between them. The bounds are dropped."
                )
            )
        elif ((estimate < bounds[0] - _AT_EDGE) | (estimate > bounds[1] + _AT_EDGE)).any():
            warnings.append(
                doubtful(
                    f"The estimate for {self.name} is outside its Duncan-Davis bounds, and so is "
                    "impossible in at least one population."
                )
            )
        if isinstance(condition := self.condition, str):
            warnings.append(
                doubtful(f"The shares do not identify {self.name}: the penalty decides part of it.")
            )
        elif count < 2 * len(self.given) or condition > _ILL_CONDITIONED:
            warnings.append(
                doubtful(
                    f"The link for {self.name} is barely identified: "
                    f"{counted(count, 'population')} for {len(self.given)} combinations of the "
                    f"parents' levels, with condition number {condition:,.0f}. Small errors in "
                    "the shares move it far."
                )
            )
        return warnings
