"""Models of the distribution of ages at death: one standard curve, shifted and stretched.

    stad      Basellini and Camarda (2019)    stad.py
    c-stad    Basellini (2020), chapter 5     c_stad.py
    3c-stad   Basellini (2020), chapter 4     three_component/stad.py
    3c-slc    Basellini (2020), chapter 6     three_component/slc.py

smoothing.py makes a smooth curve of each year's deaths, and curves.py averages those into the
standard. warping.py turns a warp of the standard into rates, and scoring.py fits the warps.
"""
