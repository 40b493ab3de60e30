"""The tables of studies of gaps between populations, and of decompositions."""

DESCRIPTIONS: dict[tuple[str, ...], dict[str, str]] = {
    ("gap_distribution",): {
        "life_expectancy": (
            "Percentiles of life expectancy when cointegrated, and as independent random walks."
        ),
        "gap_distribution": (
            "The distribution of the gap in life expectancy under each of the two models."
        ),
    },
    ("log_ratio",): {
        "by_age": (
            "The log ratio of the two populations' mortality by age, at the jump-off and the "
            "horizon."
        ),
        "by_year": (
            "The mean log ratio of the two populations' mortality, and its largest change, by year."
        ),
        "log_ratio": (
            "The log ratio of the two populations' mortality, with ages down and years across."
        ),
        "spread": "The standard deviation and 95% interval of the simulated log ratio, by age.",
    },
    ("by_group",): {
        "by_group": "Each group's life expectancy, now and at the horizon, and its annuity.",
        "gaps": (
            "The gap in life expectancy and in mortality between two groups by year, with "
            "intervals."
        ),
        "levels": "Mortality relative to the benchmark, with ages down and groups across.",
        "improvements": "The annual improvement, with ages down and groups across.",
        "gaps_by_age": (
            "The ratio and the difference of two groups' mortality by age, now and at the horizon."
        ),
        "rates": "Mortality, with years down and groups across.",
        "life_expectancy": "Period life expectancy, with years down and groups across.",
        "annuities": "Each group's annuity relative to the benchmark's, by age.",
        "annuities_frozen": (
            "The same annuities if each group's ratio to the benchmark stays as it is now."
        ),
    },
    ("by_band",): {
        "by_band": "Each age band's contribution to the change in life expectancy.",
        "by_age": "Each age's contribution to the change in life expectancy.",
        "improvement": (
            "The change in life expectancy, split into the pace of improvement and its age pattern."
        ),
    },
    ("gap_by_band",): {
        "by_year": "The two life expectancies and the gap between them, by year.",
        "gap_by_band": "Each age band's contribution to the gap in life expectancy.",
        "gap_by_age": "Each age's contribution to the gap in life expectancy.",
        "change": (
            "The change in the gap, split into the effects of the ratio and of the level of "
            "mortality."
        ),
        "change_by_band": "Each age band's contribution to the change in the gap.",
        "change_by_age": "Each age's contribution to the change in the gap.",
    },
    ("trajectory",): {
        "position": "The present life expectancy and gap, as a point on the trajectory.",
        "peaks": "The life expectancy and the gap at each peak of the trajectory.",
        "trajectory": (
            "The gap against life expectancy, as both populations' mortality changes in proportion."
        ),
        "rates": "The two populations' mortality by age, as used for the trajectory.",
        "parameters": "The parameters of the curves that were fitted to the two populations.",
    },
    ("by_period",): {
        "totals": "The whole change, split into the shift and the compression of mortality.",
        "by_period": (
            "The change in each period, split into the shift and the compression of mortality."
        ),
    },
}
