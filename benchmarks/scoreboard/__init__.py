"""The scoreboard of a model's forecasts: errors, coverage, interval scores and revisions.

    python -m benchmarks.scoreboard "saint" "saint; spread=national" "lc"

history.py scores the years to 2019, pandemic.py those after it, and funds.py simulated funds.
method.py has what they share, and targets.py the figures that SAINT's filters must reach. It needs
the HMD files.
"""
