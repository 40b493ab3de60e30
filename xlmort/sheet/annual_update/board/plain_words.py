"""The update's terms in the words of a report to trustees."""

from typing import NamedTuple

MEN_FIRST = ("male", "female")
PEOPLE = {
    "male": "Men",
    "female": "Women",
    "active": "Active members",
    "deferred": "Deferred members",
    "pensioner": "Pensioners",
    "dependant": "Dependants",
}
WHAT_IF_WORDS = {
    "Life expectancy +1 year": "Members live one year longer",
    "Age rating -1 year": "Members rated one year younger",
    "Mortality -10%": "Death rates 10% lower",
    "Long-term rate +0.25%": "Improvements 0.25% a year faster",
    "Discount rate +0.5%": "Discount rate 0.5% higher",
    "Discount rate -0.5%": "Discount rate 0.5% lower",
    "Inflation +0.5%": "Inflation 0.5% higher",
    "Inflation -0.5%": "Inflation 0.5% lower",
}


class Step(NamedTuple):
    """A step of the analysis of change. It is ``foreseen`` if the last valuation expected it."""

    name: str
    meaning: str = ""
    foreseen: bool = False


STEP_WORDS = {
    "Interest on the opening liability": Step(
        "Interest on the opening liability", "The pensions are nearer to being paid.", foreseen=True
    ),
    "Benefits paid": Step(
        "Pensions paid", "What has been paid leaves the liability.", foreseen=True
    ),
    "Pension increases": Step(
        "Pension increases", "Increases were above (+) or below (-) those assumed."
    ),
    "Mortality profit": Step(
        "Deaths in the year", "Fewer (+) or more (-) pensions stopped than expected."
    ),
    "Proportion married restated": Step(
        "Spouses assumed", "The same share of members is again taken as married."
    ),
    "Other movements and data corrections": Step(
        "Other changes in the members", "Joiners, leavers, new benefits and corrections."
    ),
    "Base table": Step("The new base table", "The view of today's death rates was updated."),
    "Improvements": Step("New improvements", "The view of future death rates was updated."),
    "Method": Step("A change of method", "The way of setting the basis was changed."),
    "Benefit terms": Step(
        "The new benefit terms", "The benefits, or the spouses assumed, were changed."
    ),
    "Inflation": Step("The new rate of inflation", "The inflation that is assumed was changed."),
    "Discount rate": Step("Change in the discount rate", "A lower rate raises the liability."),
    "A year's interest": Step(
        "Interest on the opening liability", "The pensions are nearer to being paid.", foreseen=True
    ),
    "Pensions due": Step(
        "Pensions paid", "What has been paid leaves the liability.", foreseen=True
    ),
    "Rest of the passage of time": Step(
        "Survival of all the members", "Last year's members, all taken to be still alive."
    ),
    "Revised history": Step("Corrected past data", "The deaths of earlier years were revised."),
    "New reference data": Step("New reference data", "The large population's latest deaths."),
    "New own data": Step("The scheme's new data", "The scheme's own latest deaths."),
    "Changed settings": Step("Changes to the model", "The model or its settings were changed."),
    "Interest": Step("Change in the discount rate", "A lower rate raises the liability."),
    "Membership": Step("Changes in the members", "Deaths, leavers, joiners and changed pensions."),
}
_TIME_PASSING = Step("The passage of time", "The improvement that was already assumed.")
_DISCOUNTING = Step("Change in the discount rate", "A lower rate raises the value.")
# The same for the value of a pension of 1 a year, where no members grow older or die.
ANNUITY_STEP_WORDS = STEP_WORDS | {
    "Rest of the passage of time": _TIME_PASSING,
    "Passage of time": _TIME_PASSING,
    "New own data": Step("The population's new data", "The population's own latest deaths."),
    "Interest": _DISCOUNTING,
    "Discount rate": _DISCOUNTING,
}
