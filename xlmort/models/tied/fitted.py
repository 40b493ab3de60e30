"""The first release's names for a factor model's fit."""

from xlmort.models.factor_model.fit import FactorFit as TiedFit
from xlmort.models.factor_model.fit import fit_factor_model as fit_tied

__all__ = ["TiedFit", "fit_tied"]
