"""The first release's names for a factor model and its estimates."""

from xlmort.models.factor_model.fit import FactorModel as TiedModel
from xlmort.models.forecasting.factors import Factors, worst_status
from xlmort.models.forecasting.index_series import IndexSeries as Dynamics

__all__ = ["Dynamics", "Factors", "TiedModel", "worst_status"]
