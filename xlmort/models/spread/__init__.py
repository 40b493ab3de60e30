"""A population modelled as a reference population times a spread (Jarner and Kryger, 2011).

    mu(t, x) = mu_reference(t, x) exp(y(t) . r(x)),    y(t) = persistence y(t - 1) + noise

SAINT, STAD and C-STAD use it when they are given a reference, which may be any ``ReferenceFit``.
regressors.py has r(x), estimates.py fits y(t), and dynamics.py forecasts it. fit.py puts them
together, and checks.py has the warnings.
"""
