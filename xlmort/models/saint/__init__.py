"""SAINT: a frailty trend in a large reference population, times a smaller population's spread.

    mu(t, x)           = mu_reference(t, x) exp(y(t) . r(x))
    mu_reference(t, x) = c(t, x) F(t, x) + G(t)

The models' formulas and options are in model.py:

    saint            Jarner and Jallbjørn (2022)    fitted in trend.py
    frailty          the same, with a Gompertz baseline by default
    saint-original   Jarner and Kryger (2011)       fitted in original.py

The stochastic trend takes F from baselines.py or lee_carter.py, and its frailty from profile.py.
solvers.py fits it, estimate.py holds the result, and trend_dynamics.py forecasts it. one_year.py
and one_year_spread.py refit it quickly for a one-year VaR. The spread is in ``models.spread``.
"""
