"""The codes of those warnings of the models that other code acts on."""

# A fault in the random paths alone. It is a note on a fit or a forecast, and doubtful on a
# simulation.
SIMULATION_ONLY = "simulation-only"
# An index that the model takes to revert to a mean shows no sign of doing so in the data.
NOT_REVERTING = "not-reverting"
# The reader turned a table by year of birth into one by calendar year.
BY_YEAR_OF_BIRTH = "by-year-of-birth"
