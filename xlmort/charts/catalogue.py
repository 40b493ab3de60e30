"""Where the charts of the main kinds of result are declared.

Those charts use the layers above the results themselves: the chart of a Basis needs its life
expectancies, for example. So, like a model, each module is imported when it is first needed.
"""

from importlib import import_module

from xlmort.charts.declaration import Chart

# A class, and the module whose CHARTS serve it and its subclasses.
_MODULES: dict[str, str] = {}


def standard_charts(kind: type) -> tuple[Chart, ...]:
    """The charts that are declared for a class of results."""
    names = (f"{base.__module__}.{base.__name__}" for base in kind.__mro__)
    return next((import_module(_MODULES[name]).CHARTS for name in names if name in _MODULES), ())
