"""Lee-Carter or CBD for each population, with one VECM for their period indices.

    cointegrated   Jarner and Jallbjørn (2020)    model.py

margins.py fits each population, and indices.py orders and names their indices. The VECM itself is
in ``timeseries.vecm``.
"""
