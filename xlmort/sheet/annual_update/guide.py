"""What the Start sheet says, and which sheets each set-up of the workbook shows."""

from xlmort.sheet.annual_update.scheme_sample import POPULATION, SCHEME

STEPS = {
    POPULATION: (
        "This workbook turns deaths and exposures into a mortality basis, values the members on "
        "it, says why that moved, and keeps the sign-off.",
        "1.  Press Mortality > Clear sample. Paste or import your Data, a large Reference and "
        "Members.",
        "2.  On Settings, say whether your data are a fund or a country, and give the interest "
        "rate.",
        "3.  Press Mortality > Annual update, and read Summary and Checks. Save under a new name.",
        "4.  Press Mortality > Sign off. Next year, start from that workbook.",
    ),
    SCHEME: (
        "This workbook adjusts a standard table to the deaths in the administrator's extract, "
        "values the members on it, says why that moved, and keeps the sign-off.",
        "1.  Press Mortality > Clear sample. Import or paste your Records, Standard table and "
        "Improvements.",
        "2.  Fill in Columns, Tranches and Settings.",
        "3.  Press Mortality > Annual update, and read Summary and Checks. Save under a new name.",
        "4.  Press Mortality > Sign off, and print Board report. Next year, start from that "
        "workbook.",
    ),
}
_RATES = ["mu female", "mu male", "q female", "q male"]
SHOWN = {
    POPULATION: [
        *("Start", "Summary", "Liability", "Change", "Checks", "Settings"),
        *("Data", "Reference", "Members", "Curve", "Fit", "Trend", "Residuals"),
        *("Sensitivities", "Capital", "Cash flows", "Board report", *_RATES),
        *("Parameters", "By member", "Workings", "Audit"),
    ],
    SCHEME: [
        *("Start", "Summary", "Board report", "Checks", "Settings", "Records", "Columns"),
        *("Tranches", "Standard table", "Improvements", "Curve", "Inflation", "Reference"),
        *("Experience", "Effects", "Data audit", "Reconciliation", "Liability", "Cash flows"),
        *("Change", "Sensitivities", "Capital", "Base table", *_RATES),
        *("Queries", "By member", "Workings", "Audit"),
    ],
}
UNHIDE = "To see a hidden sheet, right-click any tab and choose Unhide."
HIDDEN_NOTE = {
    POPULATION: "The sheets for member records and a standard table are hidden. The template "
    f"scheme-update is this workbook with those shown. {UNHIDE}",
    SCHEME: "The sheets for a model that is fitted to your own deaths and exposures are hidden: "
    f"Data, Members, Fit, Trend, Residuals, Parameters and Other. {UNHIDE}",
}
CONTENTS = {
    "Summary": "The answer, the headline figures against the last sign-off, and what the trend "
    "assumes.",
    "Board report": "Six printed pages for trustees, with no member's data in them.",
    "Liability": "The best-estimate liability, and when it is expected to be paid.",
    "Change": "Why the liability and the headline figures moved, step by step.",
    "Checks": "Every warning with its severity, and what was read. Read it before signing off.",
    "Settings": "Input: interest, the base table, the improvements and their options.",
    "Data": "Input: deaths and exposures of your own population.",
    "Reference": "Input: deaths and exposures of the large population from which a model sets the "
    "trend.",
    "Members": "Input: the members to value. Leave it empty for a basis alone.",
    "Curve": "Input, optional: spot rates, in place of a flat rate of interest.",
    "Records": "Input: the administrator's extract, with the dead and those who have left.",
    "Columns": "Input: what the extract's headings mean.",
    "Tranches": "Input: the increases and revaluation of each tranche of pension.",
    "Standard table": "Input: the table that the base is set against.",
    "Improvements": "Input: a scale of future improvements.",
    "Inflation": "Input, optional: spot rates of inflation, in place of a flat rate.",
    "Experience": "Actual against expected deaths, by lives and by amounts, before and after "
    "calibration.",
    "Effects": "The percentage of the table, and each rating factor's effects and test.",
    "Data audit": "What the checks on the records found.",
    "Reconciliation": "The members, from the last sign-off's extract to this one.",
    "Sensitivities": "The liability under other assumptions, and the figures for IAS 19.",
    "Capital": "The recommended capital for longevity risk, the other measures, and the risk "
    "margin.",
    "Cash flows": "The expected payments in each future year.",
    "Base table": "The standard's rates and the scheme's by age, and the next year's improvement.",
    "Fit": "Observed against fitted rates, and your spread from the reference.",
    "Trend": "The trend's parameters, its rates of improvement, and frailty.",
    "Residuals": "A heat map of where the model misses.",
    "mu female": "The basis as forces of mortality, by age and year; mu male follows.",
    "q female": "The basis as probabilities of death; q male follows. A sex with no data is empty.",
    "Parameters": "The fitted parameters, by sex and year.",
    "Queries": "The members behind the audit's findings.",
    "By member": "Each member's liability.",
    "Workings": "The headline annuity factors year by year, to check by plain arithmetic.",
    "Audit": "Sign-offs, the settings used, fingerprints of the inputs, and a summary of the fit.",
}
