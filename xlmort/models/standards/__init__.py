"""The methods of the professions' standard projections, which can be refitted to any data.

- ``apci``: a penalised age-period-cohort improvement model in the manner of the UK's CMI
  (Richards and others, 2019), in apci.py.
- ``rpec``: the method of the US Scale MP (Society of Actuaries, 2014 to 2021), in rpec.py.
- ``ag``: the Dutch and Belgian two-stage model (Koninklijk Actuarieel Genootschap, 2020; Antonio,
  Devriendt and Robben), in ag.py.
- ``fsa-benchmark``: the method of the Danish FSA's benchmark (Finanstilsynet), in fsa_benchmark.py.

Only ``ag`` has a random part. The others share the Fit in deterministic.py.
"""
