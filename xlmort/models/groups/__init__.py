"""Models of socio-economic groups (Villegas, 2015, chapter 2), all fitted by the scoring engine.

Each models the groups of a data set together, sex by sex, with Poisson deaths.

    Lee and Carter (1992), for each group   independent                independent.py
    Butt and Haberman (2009)                stratified                 stratified.py
    Li and Lee (2005)                       common-factor,             common_factor.py
                                            augmented-common-factor
    Carter and Lee (1992)                   joint-kappa                joint_kappa.py
    Russolillo and others (2011)            three-way                  three_way.py
    Kleinow (2015)                          common-age-effect          common_age_effect.py
    Villegas and Haberman (2014)            relative                   relative.py

A model is a description of its terms (structures.py), which fitting.py fits.
"""
