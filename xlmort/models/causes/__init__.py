"""Causes of death across changes of coding.

    lc-coding   Villegas (2015), chapter 3    lc_coding.py

lee_carter.py estimates it for a nation, and three_way.py for groups given their nation. regimes.py
holds the breaks, jumps.py tells the jumps of kappa from its trend, and forecasting.py chooses each
kappa's ARIMA.
"""
