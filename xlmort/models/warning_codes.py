"""The codes of those warnings of the models that other code acts on."""

from collections.abc import Iterable

from xlmort.findings import Finding, doubtful, worst_first

# A fault in the random paths alone. It is a note on a fit or a forecast, and doubtful on a
# simulation or a measure of risk.
SIMULATION_ONLY = "simulation-only"
# An index that the model takes to revert to a mean shows no sign of doing so in the data.
NOT_REVERTING = "not-reverting"
# A law that misses the deaths, a closing that swings with the cohort effects, or a filter that
# follows noise.
MODEL_FAULT = "model-fault"


def graded_for_risk(warnings: Iterable[Finding]) -> tuple[Finding, ...]:
    """A forecast's warnings, as they bear on a result that rests on its random paths."""
    return worst_first(
        doubtful(warning, warning.code) if warning.code == SIMULATION_ONLY else warning
        for warning in warnings
    )
