"""The form that a tied model's estimates take, and what the model itself must supply."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from xlmort.models.window import Window
from xlmort.tables import TableMakers

if TYPE_CHECKING:
    from xlmort.models.factor_model.fit import FactorFit
from xlmort.models.forecasting.factors import Factors
from xlmort.models.forecasting.index_series import IndexSeries


class FactorModel(ABC):
    """A model with its options chosen. It goes to other processes, so it holds no closure."""

    @abstractmethod
    def estimate(self, window: Window, like: Factors | None) -> Factors:
        """The factors. A bootstrap's replicate is ``like`` the fit, and may start from it."""

    @abstractmethod
    def dynamics(
        self, window: Window, factors: Factors, filtered: bool, like: IndexSeries | None
    ) -> IndexSeries:
        """Their time series. A model with no filtered jump-off raises InputError for one."""

    def describe(self, fit: "FactorFit") -> Mapping[str, object]:
        """Its own lines of the summary."""
        return {}

    def tables(self, fit: "FactorFit") -> TableMakers:
        """Its own tables, which may replace the usual ones."""
        return {}

    def held(self, fit: "FactorFit") -> Mapping[str, Any]:
        """The options that keep next year's refit to this fit's own choices."""
        return {}
