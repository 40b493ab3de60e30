"""The first release's names for ``factor_model``, kept for models that were written against them.

New code imports from ``xlmort.models.factor_model`` and ``xlmort.models.forecasting``.
"""
