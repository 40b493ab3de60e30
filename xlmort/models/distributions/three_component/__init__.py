"""Mortality from birth as the sum of childhood, the hump of young adults, and senescence.

    3c-slc    Basellini (2020), chapter 6    slc.py, estimated in bilinear.py
    3c-stad   Basellini (2020), chapter 4    stad.py

Each model supplies a ``ThreeComponentEstimate`` (paths.py), which turns yearly indices into the
parts' rates. fitted.py forecasts those indices in the same way for both.
"""
