"""P-splines for Poisson deaths, which graduate rates and smooth the data of the STAD models.

    curves.py      in age, after Eilers and Marx (1996)
    surfaces.py    in age and year, after Currie, Durbán and Eilers (2004); and sums of such
                   surfaces, after Camarda, Eilers and Gampe (2016)
    graduated.py   one population's graduation, by either

Curves and surfaces work on plain arrays, in which a cell with no exposure has no weight. axes.py
has the B-splines, and bands.py the banded equations of a surface.
"""
