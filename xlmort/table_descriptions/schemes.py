"""The tables of members, valuations, capital, experience studies and the annual update."""

DESCRIPTIONS: dict[tuple[str, ...], dict[str, str]] = {
    ("headlines", "values_by_age"): {
        "liability": "The best-estimate liability, with its duration and 95% interval.",
        "split": "The best-estimate liability by sex and age band.",
        "cash_flows": "The expected payments in each future year, and their present value.",
        "capital": (
            "Longevity capital by each measure, as an amount and as a share of the liability."
        ),
        "capital_advice": (
            "Each measure of capital with an explanation, and the one that is recommended."
        ),
        "headlines": (
            "Life expectancies and annuities at the headline age, beside the opening figures."
        ),
        "values_by_age": "Period and cohort life expectancy and the annuity, by age.",
        "fan": "Observed and forecast life expectancy, with 80% and 95% intervals.",
        "headline_fan": "Period life expectancy at the headline age, observed and forecast.",
        "assumed_improvement": "The improvement at 75 that is assumed, and that of recent years.",
        "alternatives": "The results under a long-term rate, and other views of a shock.",
        "lee_carter_fan": "The forecast of life expectancy that Lee-Carter gives, for comparison.",
        "rates_by_age": (
            "Observed and fitted mortality by age, with that of any reference population."
        ),
        "rates_by_year": "Observed and fitted mortality by year, for each age band.",
        "residuals": "Scaled residuals, with years down and ages across.",
        "reference_residuals": (
            "Scaled residuals of the reference population, with years down and ages across."
        ),
        "trend_parameters": "The estimated parameters of the trend, by year.",
        "spread": "Forecast mortality relative to the reference population, by age and year.",
        "spread_parameters": (
            "The estimated parameters of the spread over the reference population, by year."
        ),
        "mean_frailty": "The mean frailty of survivors, with ages down and years across.",
        "improvements": "The average annual improvement of the trend, by age and decade.",
        "sensitivities": (
            "The change in the best-estimate liability under each change of assumption."
        ),
        "risk_margin": "The risk margin, with the cost of capital behind it.",
        "disclosures": (
            "The life expectancies and the duration for IAS 19, beside the opening figures."
        ),
        "changes": "The analysis of change from the opening position, step by step.",
        "revised_history": (
            "The past deaths and exposures that differ from those of the opening position."
        ),
        "by_status": "Members, pensions and the best-estimate liability by status.",
        "experience": "Actual over expected deaths, before and after adjusting the standard table.",
        "effects": "Each rating factor's effect on mortality, with its 95% interval.",
        "factor_tests": "A likelihood ratio test of each rating factor, given the others.",
        "classical": "Actual over expected deaths and its credibility, by amounts and by lives.",
        "mortality_profit": "Actual and expected deaths and liability released, by status.",
        "other_movements": "The change in the liability from each other movement of members.",
        "by_tranche": "Pensions and the best-estimate liability by tranche.",
        "equivalent_percentages": (
            "The percentage of the standard table that gives the same liability, by sex."
        ),
    },
    ("largest_pensions",): {
        "records": "One row for each life, as the extract was read.",
        "largest_pensions": "The twenty largest pensions in force.",
        "deaths_by_month": (
            "Deaths in each month, to show whether the latest have been reported yet."
        ),
        "deaths_by_year": "Deaths, exposure and the crude death rate in each year.",
        "factors": "Lives, deaths and pensions for each level of each rating factor.",
    },
    ("cash_flows", "members"): {
        "totals": (
            "The number of members, their pensions, the best-estimate liability and its duration."
        ),
        "split": "The best-estimate liability by sex and age band.",
        "cash_flows": "The expected payments in each future year, and their present value.",
        "members": "Each member's pension and best-estimate liability.",
        "statuses": "Members, pensions and the best-estimate liability by status.",
        "tranches": "Pensions and the best-estimate liability by tranche.",
        "paths": "The liability in each simulation.",
        "distribution": "The mean, standard deviation and percentiles of the simulated liability.",
    },
    ("fsa_test",): {
        "totals": "Actual and expected deaths, and their ratio with a 95% interval.",
        "by_age": "Actual over expected deaths by age band, with 95% intervals.",
        "by_year": "Actual over expected deaths by year, with 95% intervals.",
        "fsa_test": "Each step of the Danish FSA's test against the benchmark.",
    },
    ("histogram",): {
        "capital": "The value at risk, its standard error and the expected shortfall.",
        "histogram": "The distribution of the simulated values, as changes from their mean.",
    },
    ("classical",): {
        "effects": (
            "Each rating factor's effect on mortality, with its 95% interval and the data's weight."
        ),
        "coefficients": "The regression coefficients behind the effects, with their priors.",
        "factor_tests": "A likelihood ratio test of each rating factor, given the others.",
        "classical": "Actual over expected deaths and its credibility, by amounts and by lives.",
        "totals": "Actual, expected and fitted deaths, by lives and by amounts.",
        "by_age": "Actual over expected deaths by age band, by lives and by amounts.",
        "by_year": "Actual over expected deaths by year, by lives and by amounts.",
        "by_factor": "Actual over expected deaths for each level of each rating factor.",
        "by_status": "Actual over expected deaths by status, by lives and by amounts.",
        "groups": "Each group's mortality as a multiple of the standard table.",
        "equivalent_percentages": (
            "The percentage of the standard table that gives the same liability, by sex."
        ),
        "misestimation": (
            "The standard error of the liability from estimating the basis, and its capital."
        ),
    },
    ("definitions",): {
        "sensitivities": (
            "The change in the best-estimate liability under each change of assumption."
        ),
        "life_expectancies": "The life expectancies that are disclosed in accounts.",
        "statuses": "Members, pensions, the best-estimate liability and its duration, by status.",
        "definitions": "What each sensitivity changes.",
    },
    ("run_off",): {
        "run_off": "The liability, the longevity SCR and the cost of capital in each future year.",
        "statuses": "The liability, the longevity SCR and the risk margin by status.",
    },
}
