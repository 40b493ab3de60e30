"""The vector error-correction model, after Johansen (1995).

    dy(t) = alpha beta' z(t-1) + sum_i gamma_i dy(t-i) + constant + trend t + noise

z is y, with any constant or trend that the case keeps inside the relations. t is 1 in the first
year, and ``lags`` always counts the lagged differences.

series.py and choices.py hold what the user gives. regression.py sets up Johansen's reduced-rank
regression, rank.py chooses the rank and the case, and estimation.py gives the coefficients of
model.py. diagnostics.py tests the estimate, checks.py warns of its faults, and tables.py and
result.py report it.
"""
