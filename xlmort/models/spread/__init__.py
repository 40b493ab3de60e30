"""A population modelled as a reference population times a spread (Jarner and Kryger, 2011).

    mu(t, x) = mu_reference(t, x) exp(y(t) . r(x))

SAINT, STAD and C-STAD use it when they are given a reference, which may be any ``ReferenceFit``.
choice.py reads the option ``spread``, and checks.py has the warnings of every kind.

The plain spread has y(t) = persistence y(t - 1) + noise. regressors.py has r(x), estimates.py fits
y(t) year by year, dynamics.py forecasts it, and fit.py puts them together.

The national and the fund spread are Kalman filters. state_space.py has their models, kalman.py runs
the filter, filtered_paths.py forecasts from it, and filtered_refit.py continues it for a one-year
VaR. filtered_fit.py puts them together, with the tables of filtered_tables.py.

shock_years.py has the options for shocks that fade, and surprises.py finds those not listed.
"""
