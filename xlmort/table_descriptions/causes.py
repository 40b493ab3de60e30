"""The tables of studies of causes of death, of scenarios and of interventions."""

DESCRIPTIONS: dict[tuple[str, ...], dict[str, str]] = {
    ("moves",): {
        "causes": (
            "Each cause's share of deaths, and the fraction attributable to the risk factors."
        ),
        "attributable": "The fraction of each cause attributable to the risk factors, by age.",
        "moves": "The annual probabilities of moving between the levels of each risk factor.",
    },
    ("mu", "prevalence"): {
        "effects": (
            "The scenario's direct and indirect effects on total mortality, by age and year."
        ),
        "causes": "The scenario's direct and indirect effects on each cause, by age and year.",
        "prevalence": "The share of survivors in each risk group, with and without the scenario.",
    },
    ("instead",): {
        "life_expectancy": "Each scenario's direct and indirect effects on life expectancy.",
        "years_lived": "Each scenario's effects on the years lived up to the last age.",
        "death_probability": "Each scenario's effects on the probability of dying by the last age.",
        "annuity": "Each scenario's direct and indirect effects on the annuity.",
        "liability": "Each scenario's direct and indirect effects on the best-estimate liability.",
        "incidence": (
            "The probability of dying of each cause, with and without the chosen scenario."
        ),
        "instead": "The causes of which those who are saved are most likely to die instead.",
        "prevalence": (
            "The share of survivors in each risk group by age, with and without the scenario."
        ),
    },
    ("clusters",): {
        "clusters": "The tables of aggregated data that the causal diagram needs.",
        "arrows": "The arrows between those tables.",
    },
    ("conditionals",): {
        "conditionals": "The estimated conditional probabilities, with their bounds.",
        "parent_shares": "The range of the explanatory variables' shares across the populations.",
        "residuals": "Observed and fitted shares in each population.",
        "regressions": "The goodness of fit of each regression on the aggregated data.",
    },
    ("seeing_and_doing",): {
        "shares": "The share of each level of each variable, before and after the intervention.",
        "impact": (
            "The fraction of each cause that the intervention removes, and the multiplier of "
            "its rates."
        ),
        "impact_curve": (
            "The fraction of each cause removed, as the intervention goes from none of it to all."
        ),
        "attributable": (
            "The fraction of each cause attributable to the risk factors, at each level of "
            "exposure."
        ),
        "tables": "Each table of risk factors, before and after the intervention.",
        "joint": "The joint distribution of all the variables, before and after the intervention.",
        "seeing_and_doing": (
            "Each probability when a variable is observed, and when it is set by intervention."
        ),
        "links": "The conditional probabilities that link the tables, and where each came from.",
    },
    ("loadings",): {
        "shares": (
            "The share of each level of each variable, now and after the trend has continued."
        ),
        "joint": "The joint distribution of the variables, now and after the trend has continued.",
        "path": "The share of each level along the trend, by year.",
        "components": "The share of variance that each principal component explains.",
        "scores": "Each year's score on each principal component.",
        "loadings": "Each outcome's loading on each principal component.",
        "filled": "The shares in every year, with the years between surveys filled in.",
    },
    ("ratios_by_age",): {
        "standardised": "Each cause's age-standardised rate, as recorded and after linking.",
        "ratios": "The comparability ratio of each cause at each change of classification.",
        "ratios_by_age": "The comparability ratios at each age.",
    },
    ("response_matrix",): {
        "models": (
            "The rank, trend and lags used for each population, and whether the model is stable."
        ),
        "common_trend": "The trend that the causes have in common, by year.",
        "variance_shares": (
            "The share of the common factors' variance that each component explains."
        ),
        "factors": "Gonzalo and Granger's common factors, by year.",
        "factor_weights": "The weight of each cause in each common factor.",
        "permanent_parts": "Each cause's log rate, split into a permanent and a transitory part.",
        "shared_trends": "The number of long-run relations among the populations' common trends.",
        "trend_rank_tests": "Johansen's tests of the number of relations among the common trends.",
        "trend_residual_tests": "Tests of the residuals of the model of the common trends.",
        "exclusion_tests": "Tests of whether the long-run relations need each cause.",
        "scenario": "How each cause responds, year by year, to the chosen change in one cause.",
        "responses": "How each cause responds, year by year, to a shock to each cause.",
        "response_sizes": "Each response at the horizon, classed as low, medium or high.",
        "response_matrix": "The responses at the horizon, with shocks down and causes across.",
        "response_summary": "The average size of each response over the stable models.",
        "trends_side_by_side": "The common trends, with years down and populations across.",
        "equations": "For each cause, what drives it in the short run and in the long run.",
        "links": "Each short-run and long-run link between causes, with its test.",
        "link_counts": "The number of populations in which each link is significant.",
        "components": (
            "Each annual change, split into long-run, short-run, deterministic and residual parts."
        ),
    },
    ("partners",): {
        "partners": (
            "Which populations share the cause's trend, and whether a joint forecast did better."
        ),
        "screen_models": "Every model that was tried in the test for a shared trend.",
        "explanation_ratios": (
            "The share of variation explained by the common term, and by both terms."
        ),
        "forecasts": "Observed mortality by age, with the Lee-Carter and Li-Lee forecasts of it.",
        "standardised": (
            "The observed age-standardised rate, with the Lee-Carter and Li-Lee forecasts of it."
        ),
    },
    ("breaks",): {
        "standardised": (
            "The age-standardised rate: observed, fitted, adjusted for coding, and forecast."
        ),
        "breaks": "The ratio of the age-standardised rate on the new coding to that on the old.",
        "gaps": "The gap between two groups' age-standardised rates, by year.",
    },
}
