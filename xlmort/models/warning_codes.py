"""The codes of those warnings of the models that other code acts on."""

# A fault in the random paths alone. It is a note on a fit or a forecast, and doubtful on a
# simulation.
SIMULATION_ONLY = "simulation-only"
# An index that the model takes to revert to a mean shows no sign of doing so in the data.
NOT_REVERTING = "not-reverting"
# A law that misses the deaths, a closing that swings with the cohort effects, or a filter that
# follows noise.
MODEL_FAULT = "model-fault"
