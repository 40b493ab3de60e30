"""The tables of fitted models, of graduations and of the report on a fit."""

DESCRIPTIONS: dict[tuple[str, ...], dict[str, str]] = {
    ("life_expectancy_by_year", "rates_by_age"): {
        "life_expectancy": "Period and cohort life expectancy at selected ages and years.",
        "life_expectancy_by_year": "Observed and fitted period life expectancy in each year.",
        "rates_by_age": (
            "Observed and fitted mortality by age, with that of any reference population."
        ),
        "rate_fans": "Observed and forecast mortality at selected ages, with intervals.",
        "reference_parameters": "The estimated parameters of the reference population's fit.",
        "residuals": "Scaled residuals, with years down and ages across.",
    },
    ("mu", "rates", "goodness_of_fit"): {
        "rates": "Observed and graduated mortality at each age, with residuals.",
        "goodness_of_fit": (
            "The smoothing, effective dimension, deviance and BIC of the graduation."
        ),
    },
    ("level", "improvements"): {
        "level": (
            "The force of mortality at each exact age, in the layout of the Danish FSA's benchmark."
        ),
        "improvements": (
            "The annual improvement at each exact age, in the layout of the Danish FSA's benchmark."
        ),
    },
    ("level",): {
        "level": (
            "The force of mortality at each exact age, in the layout of the Danish FSA's benchmark."
        ),
    },
    ("goodness_of_fit",): {
        "goodness_of_fit": (
            "Deviance, dispersion, log-likelihood, AIC and BIC for each sex or group."
        ),
        "rates": "Observed and fitted mortality for each age and year, with weights and residuals.",
        "residuals": "Scaled residuals, with years down and ages across.",
        "residuals_by_age": "Actual over expected deaths, and the size of the residuals, by age.",
        "residuals_by_year": "Actual over expected deaths, and the size of the residuals, by year.",
        "residuals_by_cohort": (
            "Actual over expected deaths, and the size of the residuals, by year of birth."
        ),
        "age_parameters": "The estimated parameters that vary by age.",
        "period_parameters": "The estimated period indices, by calendar year.",
        "cohort_parameters": "The estimated cohort effect, by year of birth.",
        "group_parameters": "The estimated parameters that vary by group.",
        "period_forecast": "The forecast of each period index, with 50%, 80% and 95% intervals.",
        "cohort_forecast": "The forecast of the cohort effect, with 50%, 80% and 95% intervals.",
        "dynamics": (
            "The time series that drive the forecast: their jump-off, drift and volatility."
        ),
        "filtered_dynamics": "The time series that drive the forecast from the filtered jump-off.",
        "frailty": "The distribution of frailty and its estimated variance.",
        "mean_frailty": "The mean frailty of survivors, with ages down and years across.",
        "spread": (
            "Mortality relative to the reference population by age, as fitted and as filtered."
        ),
        "spread_state": "Each part of the spread over the reference, after each year's deaths.",
        "surprises": "Each year's deaths against the forecast of them, with any shock years.",
        "lifespan": (
            "Life expectancy, the modal age at death and the variation in lifespans, by year."
        ),
        "deaths_by_age": (
            "The distribution of deaths by age in the first year, the last year and the forecast."
        ),
        "standard": "The standard distribution of deaths that the model shifts and stretches.",
        "cohorts": (
            "For each cohort, how much of it was observed, its life expectancy and its modal age."
        ),
        "explanation_ratios": (
            "The share of variation explained by the common term, and by both terms."
        ),
        "variance_shares": "The share of variance that each principal component explains.",
        "gap_drift": "The long-run annual change, at each age, in the gap between the populations.",
        "levels": "Each group's level of mortality by age, relative to the benchmark.",
        "improvements": (
            "Each group's annual improvement by age, and its difference from the benchmark."
        ),
        "survival": (
            "Observed and fitted survival probabilities, and their ratios to the reference."
        ),
        "parts": (
            "Childhood, early-adult and senescent mortality by age and year, with their forecast."
        ),
        "parts_by_age": (
            "Childhood, early-adult and senescent mortality by age, in the last year fitted."
        ),
        "parts_removed": (
            "Life expectancy at birth without childhood mortality, early-adult mortality or both."
        ),
        "classic_parameters": (
            "The law's parameters in their traditional form, with standard errors."
        ),
        "fit_by_year": (
            "The deviance and log-likelihood of each year's fit, and whether it converged."
        ),
        "graduation": "Observed and fitted mortality by age, and q, with 95% intervals.",
        "jumps": (
            "The ratio of mortality on the new coding to that on the old, by age and change "
            "of coding."
        ),
        "average_improvement": (
            "The annual improvement from each year to the last, averaged over ages."
        ),
        "orders": "The ARIMA models tried for the period index, with their BIC.",
        "covariance": "The covariance matrix of the annual shocks to the period indices.",
        "excess": "The term for excess mortality, by age and year.",
        "initial_improvements": (
            "Initial improvements by age, with the long-term rate and convergence periods."
        ),
        "age_period_improvements": (
            "The age-period part of the projected improvements, by age and year."
        ),
        "cohort_improvements": "The cohort part of the projected improvements, by age and year.",
        "scale": "The improvement scale, with ages down and years across.",
    },
}
