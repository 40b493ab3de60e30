"""What a user asks of a VECM, checked, and the estimate that it leads to."""

from dataclasses import dataclass, field, replace
from typing import Any

from xlmort.arguments import number, whole_number
from xlmort.errors import InputError
from xlmort.names import choose, key
from xlmort.timeseries.vecm.cases import CASES, Case, case_named
from xlmort.timeseries.vecm.estimation import VecmEstimate, estimate
from xlmort.timeseries.vecm.rank import SIGNIFICANCES, TESTS, select
from xlmort.timeseries.vecm.regression import Regression
from xlmort.timeseries.vecm.restrictions import Hypothesis, positions
from xlmort.timeseries.vecm.series import IDENTIFIED, MOST_SERIES, Series

_MOST_LAGS = 20


@dataclass(frozen=True, eq=False)
class Choices:
    """The checked options of a VECM.

    The tests choose the rank if it is None, and the case if several are given.
    """

    rank: int | None
    lags: int
    cases: tuple[Case, ...]
    hypothesis: Hypothesis = field(default_factory=Hypothesis)
    test: str = "trace"
    significance: float = 0.05
    pivot: Any = None
    scaling: str = "unit"

    @classmethod
    def checked(
        cls, rank: Any, lags: Any, case: Any, hypothesis: Hypothesis, test: str, significance: float
    ) -> "Choices":
        """Check the user's arguments."""
        if isinstance(rank, str) and key(rank) != "auto":
            raise InputError(f"rank must be a whole number or 'auto', not {rank!r}.")
        if number(significance, "significance") not in SIGNIFICANCES:
            raise InputError(
                f"significance must be 0.1, 0.05, 0.025 or 0.01, not {significance:g}: the "
                "critical values are tabulated only there."
            )
        if not isinstance(case, list | tuple):
            case = ["NT", "TC"] if key(case) == "auto" else str(case).split(",")
        named = [case_named(name) for name in case or [""]]
        return cls(
            None if isinstance(rank, str) else whole_number(rank, "rank", 0, MOST_SERIES),
            whole_number(lags, "lags", 0, _MOST_LAGS),
            tuple(case for case in CASES.values() if case in named),
            hypothesis,
            choose(test, TESTS, "rank test", {"maximum eigenvalue": "maxeig"}),
            significance,
        )

    def held(self, like: VecmEstimate) -> "Choices":
        """These choices with an earlier estimate's rank and case, where the tests would choose."""
        rank = like.model.rank if self.rank is None else self.rank
        cases = (like.model.case,) if like.model.case in self.cases else self.cases
        return replace(self, rank=rank, cases=cases)

    def estimate(self, series: Series) -> VecmEstimate:
        """Choose any rank and case that are left open, and estimate the model."""
        if (self.rank or 0) > len(series.names):
            raise InputError(
                f"rank must be 0 to {len(series.names)}, the number of series, not {self.rank}."
            )
        candidates = [Regression.of(series, self.lags, case) for case in self.cases]
        if series.origin != IDENTIFIED and self.rank != 0:
            # A case whose tests have no meaning must not get as far as choosing the rank.
            Hypothesis().restriction(candidates[0], 1)
        regression, rank = select(candidates, self.rank, self.test, self.significance)
        restriction = self.hypothesis.restriction(regression, rank)
        pivots = positions(self.pivot, series.names, "pivot")
        return estimate(regression, rank, restriction, pivots, self.scaling)
