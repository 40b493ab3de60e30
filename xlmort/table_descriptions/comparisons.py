"""The tables of backtests, of league tables and of studies of basis risk."""

DESCRIPTIONS: dict[tuple[str, ...], dict[str, str]] = {
    ("by_origin",): {
        "scores": (
            "Each model's forecast errors and the coverage of its intervals, over the whole "
            "backtest."
        ),
        "by_horizon": "Each model's forecast errors by the number of years ahead.",
        "by_age": "Each model's forecast errors by age band.",
        "by_origin": "Each model's forecast errors by the last year fitted.",
        "values": (
            "Forecast and observed life expectancies and annuities, for each model and origin."
        ),
        "revisions": "How much each new year of data changed the annuity and life expectancy.",
    },
    ("in_words",): {
        "values": (
            "Life expectancy, the annuity and the equivalent long-term rate on each projection."
        ),
        "in_words": "The result of the comparison, as a sentence.",
        "life_expectancy_by_year": (
            "Observed period life expectancy, followed by each projection of it."
        ),
        "improvement_by_year": "Each projection's annual improvement, averaged over ages 65-89.",
        "improvements": "Each projection's annual improvement by age and year, for heat maps.",
        "backtest": "Each projection's forecast errors, on the same ages and years.",
        "rmse_by_horizon": (
            "The root mean square forecast error by years ahead, with projections across."
        ),
    },
    ("league", "actual_over_expected"): {
        "league": "The laws ranked by BIC, with their goodness of fit and life expectancy.",
        "actual_over_expected": "Actual over expected deaths by age, with the laws across.",
    },
    ("league",): {
        "league": "The models ranked by BIC, with their goodness of fit and any backtest scores.",
        "model_risk": (
            "The lowest and highest annuity among the credible models, and the best models."
        ),
        "closing": "Each model's annuity under each rule for the extension to high ages.",
        "backtest": (
            "Each model's forecasts in the backtest, with 95% intervals, beside what was observed."
        ),
        "backtest_ratio": (
            "Observed and forecast ratios of mortality between two groups, with models across."
        ),
        "backtest_scores": (
            "Each model's forecast errors and the coverage of its intervals in the backtest."
        ),
        "backtest_by_horizon": "Each model's forecast errors by the number of years ahead.",
        "backtest_by_age": "Each model's forecast errors by age band.",
        "backtest_by_origin": "Each model's forecast errors by the last year fitted.",
        "backtest_values": (
            "Forecast and observed life expectancies and annuities, for each model and origin."
        ),
        "backtest_revisions": (
            "How much each new year of data changed the annuity and life expectancy."
        ),
        "rmse_by_horizon": (
            "The root mean square forecast error by years ahead, with models across."
        ),
    },
    ("verdict", "effectiveness"): {
        "verdict": "Checks of whether the book's data are enough to measure basis risk.",
        "models": "The models of the book, ranked by AIC.",
        "effectiveness": "The share of variance that the hedge removes, and the best hedge ratio.",
        "metrics": (
            "The mean, variance and percentiles of the index, the liability and their difference."
        ),
        "gap": "The history and forecast of the gap in life expectancy between book and reference.",
        "fans": (
            "Forecast life expectancy and survival of the book and the reference, with percentiles."
        ),
        "distribution": "The distributions of the index, the liability and their difference.",
        "paths": (
            "The index and the liability in every simulation, to value a structure of your own."
        ),
    },
    ("r2",): {
        "r2": (
            "The share of variance that the hedge removes, by the book's size and length of "
            "history."
        ),
        "effectiveness": (
            "Hedge effectiveness in full, for each model, size of book and length of history."
        ),
        "heat_map": (
            "Hedge effectiveness with all risks, with sizes of book down and years of "
            "history across."
        ),
        "smoothed_heat_map": (
            "The heat map of hedge effectiveness, smoothed over size and length of history."
        ),
    },
    ("by_history",): {
        "by_history": (
            "Errors in forecast life expectancy and in its gap, by the length of history fitted."
        ),
        "by_years_ahead": (
            "Errors in forecast life expectancy and in its gap, by the number of years ahead."
        ),
        "contracting_horizon": "Forecasts of one year, made from successively later origins.",
        "forecasts": "Every forecast in the backtest, with the actual value and the error.",
    },
}
