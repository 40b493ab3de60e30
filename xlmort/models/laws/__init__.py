"""Mortality laws: a formula in age, fitted year by year, whose parameters are then forecast.

Every law leads with a location u, which says when people die, and a scale c, which says how spread
out their deaths are (Basellini, Canudas-Romo and Lenart, 2019).

    Gompertz (1825)                        gompertz                        gompertz.py
    Makeham (1860)                         makeham                         gompertz.py
    Vaupel, Manton and Stallard (1979)     gamma-gompertz                  gompertz.py
    Perks (1932)                           perks                           logistic.py
    Beard (1971)                           beard                           logistic.py
    Thatcher, Kannisto and Vaupel (1998)   kannisto                        logistic.py
    Weibull (1951)                         weibull                         extreme_value.py
    Siler (1979)                           siler                           siler.py
    Heligman and Pollard (1980)            heligman-pollard                heligman_pollard.py
    Basellini and others (2019)            logistic, log-logistic          logistic.py
                                           normal, log-normal              normal.py
                                           largest-ev, min-gev, max-gev    extreme_value.py

Each of those returns a Law (law.py), which model.py fits. hazards.py computes their hazards.
"""
