"""Coherent models, in which the ratio of any two populations' forecast rates settles at every age.

    li-lee             Li and Lee (2005)                    li_lee.py
    product-ratio      Hyndman, Booth and Yasmeen (2013)    product_ratio.py
    dynamic-gompertz   Jallbjørn (2022)                     dynamic_gompertz.py

The first two are fitted to the crude log rates of log_rates.py.
"""
