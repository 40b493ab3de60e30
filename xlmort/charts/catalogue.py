"""Where the charts of the main kinds of result are declared.

Those charts use the layers above the results themselves: the chart of a Basis needs its life
expectancies, for example. So, like a model, each module is imported when it is first needed.
"""

from importlib import import_module

from xlmort.charts.declaration import Chart

# A class, and the module and name of the charts that serve it and its subclasses.
_DECLARED = {
    "xlmort.data.experience.Experience": ("xlmort.data.charts", "CHARTS"),
    "xlmort.models.contract.Fit": ("xlmort.studies.fit_charts", "CHARTS"),
    "xlmort.studies.fit_report.FitReport": ("xlmort.studies.term_charts", "REPORT_CHARTS"),
    "xlmort.projection.basis.Basis": ("xlmort.studies.rate_charts", "BASIS_CHARTS"),
    "xlmort.projection.simulation.Simulation": ("xlmort.studies.rate_charts", "SIMULATION_CHARTS"),
    "xlmort.studies.capital.results.Capital": ("xlmort.studies.capital_charts", "CHARTS"),
    "xlmort.actuarial.portfolio.valuation.Valuation": ("xlmort.studies.valuation_charts", "CHARTS"),
}


def standard_charts(kind: type) -> tuple[Chart, ...]:
    """The charts that are declared for a class of results."""
    for base in kind.__mro__:
        if declared := _DECLARED.get(f"{base.__module__}.{base.__name__}"):
            return getattr(import_module(declared[0]), declared[1])
    return ()
