"""Mortality models, with a folder for each family. This is the index from papers to files.

Each model is a function whose docstring gives its formula, constraints, source and options.
``xlmort.describe_model("m7")`` prints the same text.

Age, period and cohort
    Lee and Carter (1992); Brouhns and others (2002)   lc                 gapc/lee_carter.py
    Cairns, Blake and Dowd (2006)                      cbd                gapc/cbd.py
    Cairns and others (2009)                           m6, m7, m8         gapc/cbd.py
    Currie (2006)                                      apc                gapc/apc.py
    Renshaw and Haberman (2006)                        rh                 gapc/renshaw_haberman.py
    Plat (2009), "On stochastic mortality modeling"    plat, plat-full    gapc/plat.py
    Villegas (2015, chapter 5)                         gapc               gapc/custom.py

Frailty, and a small population as a spread over a large one
    Jarner and Jallbjørn (2022)             saint, frailty           saint/model.py
    Jarner and Kryger (2011)                saint-original           saint/model.py

Several populations together
    Li and Lee (2005)                       li-lee                   coherent/li_lee.py
    Hyndman, Booth and Yasmeen (2013)       product-ratio            coherent/product_ratio.py
    Jallbjørn (2022)                        dynamic-gompertz         coherent/dynamic_gompertz.py
    Jarner and Jallbjørn (2020)             cointegrated             cointegrated/model.py

Socio-economic groups
    Villegas and Haberman (2014)            relative                 groups/relative.py
    Villegas (2015, chapter 2)              independent              groups/independent.py
    Butt and Haberman (2009)                stratified               groups/stratified.py
    Li and Lee (2005)                       common-factor            groups/common_factor.py
                                            augmented-common-factor  groups/common_factor.py
    Carter and Lee (1992)                   joint-kappa              groups/joint_kappa.py
    Russolillo and others (2011)            three-way                groups/three_way.py
    Kleinow (2015)                          common-age-effect        groups/common_age_effect.py

A book of lives over a reference, for basis risk
    Villegas (2015, chapter 4)              m7-m5, m7-m6, m7-m7      books/over_m7.py
                                            m7-saint                 books/over_m7.py
                                            cae-cohorts, cf-cohorts  books/over_lee_carter.py
                                            rellc-cohorts            books/over_lee_carter.py
                                            custom-book              books/custom.py
    Plat (2009), on a portfolio's mortality m7-plat                  books/over_m7.py
    Dowd and others (2011)                  gravity                  books/gravity.py

Laws
    Gompertz (1825)                         gompertz                 laws/gompertz.py
    Makeham (1860)                          makeham                  laws/gompertz.py
    Vaupel, Manton and Stallard (1979)      gamma-gompertz           laws/gompertz.py
    Perks (1932)                            perks                    laws/logistic.py
    Beard (1971)                            beard                    laws/logistic.py
    Thatcher, Kannisto and Vaupel (1998)    kannisto                 laws/logistic.py
    Weibull (1951)                          weibull                  laws/extreme_value.py
    Siler (1979)                            siler                    laws/siler.py
    Heligman and Pollard (1980)             heligman-pollard         laws/heligman_pollard.py
    Basellini and others (2019)             logistic, log-logistic   laws/logistic.py
                                            normal, log-normal       laws/normal.py
                                            largest-ev               laws/extreme_value.py
                                            min-gev, max-gev         laws/extreme_value.py

The distribution of deaths by age
    Basellini and Camarda (2019)            stad           distributions/stad.py
    Basellini (2020, chapter 5)             c-stad         distributions/c_stad.py
    Basellini (2020, chapter 4)             3c-stad        distributions/three_component/stad.py
    Basellini (2020, chapter 6)             3c-slc         distributions/three_component/slc.py

Causes of death
    Villegas (2015, chapter 3)              lc-coding                causes/lc_coding.py

The professions' standard projections
    Koninklijk Actuarieel Genootschap (2020), and the Belgian IA|BE
                                            ag                       standards/ag.py
    The Danish FSA (Finanstilsynet)         fsa-benchmark            standards/fsa_benchmark.py
    Richards and others (2019), in the manner of the UK's CMI
                                            apci                     standards/apci.py
    Society of Actuaries, Scale MP (2014 to 2021)
                                            rpec                     standards/rpec.py

What the families share
    registry.py      every model's name, and ``fit``
    description.py   the form of a model's docstring, and the decorator that makes a model
    describe.py      ``describe_model``
    options.py       the type of each option, and the help for the shared ones
    contract.py      the Fit, which every model returns
    window.py        the ages and years fitted
    engine.py        the fit of any log-bilinear model
    forecasting/     the time series of a model's indices, and the rates that follow from them
"""
