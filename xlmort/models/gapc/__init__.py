"""The generalised age-period-cohort family (Villegas, 2015, chapters 5 and 6).

    link(rate(x, t)) = offset(x, t) + alpha(x) + sum_i beta_i(x) kappa_i(t) + beta_0(x) gamma(t - x)

link(rate) is log mu or logit q. Every part is optional, and each beta is a fixed shape or free.

    Lee and Carter (1992); Brouhns and others (2002)   lc                 lee_carter.py
    Cairns, Blake and Dowd (2006)                      cbd                cbd.py
    Cairns and others (2009)                           m6, m7, m8         cbd.py
    Currie (2006)                                      apc                apc.py
    Renshaw and Haberman (2006)                        rh                 renshaw_haberman.py
    Plat (2009)                                        plat, plat-full    plat.py
    Villegas (2015), with the user's own terms         gapc               custom.py

Each of those returns a description of its terms (structure.py), which model.py fits.
"""
