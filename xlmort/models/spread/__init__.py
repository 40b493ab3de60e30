"""A population modelled as a reference population times a spread, as in SAINT.

The reference may be any model that is a ``ReferenceFit``.
"""
