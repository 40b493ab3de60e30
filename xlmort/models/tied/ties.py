"""The first release's names for the sets of populations that are fitted together."""

from xlmort.models.factor_model.populations import common_window as tied_window
from xlmort.models.factor_model.populations import population_sets as tied_strata
from xlmort.models.forecasting.factors import PopulationSets as Ties

__all__ = ["Ties", "tied_strata", "tied_window"]
