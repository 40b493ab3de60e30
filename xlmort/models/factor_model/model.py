"""The earlier place of FactorModel, which is now beside its fit."""

from xlmort.models.factor_model.fit import FactorModel

__all__ = ["FactorModel"]
