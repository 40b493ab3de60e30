"""Mortality from birth as the sum of childhood, the young-adult hump and senescence."""
