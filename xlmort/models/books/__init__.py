"""A book of lives as a spread over a reference population (Villegas, 2015, chapter 4).

    eta_book(x, t) = eta_reference(x, t) + alpha(x) + sum_i beta_i(x) kappa_i(t) + gamma(t - x)

eta is logit q or log mu. The reference is fitted first, and its fitted eta is the book's offset.
All the models take the form that Villegas gives them. Some go back to an earlier paper:

    Villegas (2015)            m7-m5, m7-m6, m7-m7    over_m7.py
    Jarner and Kryger (2011)   m7-saint               over_m7.py
    Plat (2009)                m7-plat                over_m7.py
    Kleinow (2015)             cae-cohorts            over_lee_carter.py
    Li and Lee (2005)          cf-cohorts             over_lee_carter.py
    Villegas (2015)            rellc-cohorts          over_lee_carter.py
    Dowd and others (2011)     gravity                gravity.py
    The user's own reference   custom-book            custom.py

Each of those returns a description of its terms (terms.py), which model.py fits.
"""
