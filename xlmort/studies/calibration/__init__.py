"""A standard table adjusted to a scheme's own experience.

study        ``calibrate``, which reads the options and runs the steps below
period       the dates of the study
standard     the standard's rates in those years, and whether it covers the members
exposure     actual and expected deaths, counted from the records
factors      the levels and bands of each rating factor
regression   the Poisson regression with normal priors
classical    actual over expected by sex, with limited-fluctuation credibility
methods      each way to set the level, with its table of effects
adjustment   the estimates as plain data, which turn any standard into a Basis or a Simulation
tables       actual against expected deaths, before and after
checks       what is refused, and what is warned of
equivalent   the single percentage of the standard that gives the same liability
result       the Calibration, and the basis in words
"""
