"""Models whose log rates are loadings by age times indices by year, often for several populations.

Such a model subclasses ``FactorModel``. It turns a window into ``Factors``, and their indices into
one joint time series. ``fit_factor_model`` then gives a Fit that forecasts and simulates.
"""
