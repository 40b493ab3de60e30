"""The tables of data, bases and curves, and those that mean the same in every result."""

DESCRIPTIONS: dict[tuple[str, ...], dict[str, str]] = {
    ("cells",): {
        "totals": "Total deaths and exposure in each year, with the number of missing cells.",
        "cells": "Deaths and exposure for each age and year.",
    },
    ("members",): {
        "members": "One row for each member, as the list was read.",
    },
    ("options",): {
        "options": "The model's options, each with its default and its meaning.",
    },
    (): {
        "summary": "The headline figures, followed by any warnings.",
        "totals": "Total deaths and exposure in each year, with the number of missing cells.",
        "mu": "The force of mortality at each age, with any years across.",
        "q": "The probability of dying within a year at each age, with any years across.",
        "improvement": (
            "The annual fall in the force of mortality, with ages down and years across."
        ),
        "rates": "The spot rate, forward rate and discount factor for each term.",
        "parameters": "The estimated parameters.",
        "models": "Every model, with a summary, its other names and its source.",
        "result": "The values that the formula gives.",
        "basis_in_words": "A description of the basis, ready for a report.",
        "audit": "Each check of the member records, with the number of lives that it marks.",
        "queries": "The id and row of each life that a check marks, with the query to raise.",
        "statuses": "Lives, pensions and mean age by status and sex.",
        "reconciliation": "The movements in membership since the earlier extract, by status.",
        "discrepancies": "The lives on which the two extracts disagree.",
        "fsa_result": (
            "The verdict of the Danish FSA's test, with the three adjustments to the benchmark."
        ),
        "unit_roots": "Tests of whether each series is stationary, in levels and in changes.",
        "lag_order": "Information criteria for each number of lags.",
        "rank_tests": (
            "Johansen's tests of the number of long-run relations, for each kind of trend."
        ),
        "case_tests": "Tests of each kind of trend against the next more general one.",
        "restriction_tests": "Tests of the restrictions imposed, and of leaving each series out.",
        "residual_tests": "Tests of the residuals for autocorrelation and normality.",
        "coefficients": (
            "The error-correction model's coefficients, with standard errors and p-values."
        ),
        "long_run": "Each series' drift and volatility, and the lasting effect of each shock.",
        "equilibrium": (
            "Each long-run relation's level, the latest gap from it, and that gap's half-life."
        ),
        "relations": "The history and forecast of each long-run relation, with intervals.",
        "responses": "How each series responds, year by year, to a shock to one of them.",
        "series_forecast": "The history and forecast of each series, with intervals.",
    },
}
