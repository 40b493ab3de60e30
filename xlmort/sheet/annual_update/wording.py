"""An update in sentences, as the Summary sheet and the terminal give it."""

import textwrap
from collections.abc import Callable, Mapping
from typing import Any

from xlmort.findings import Severity, has, serious, worst
from xlmort.names import counted
from xlmort.sheet.annual_update.money import Millions
from xlmort.sheet.layout.marks import severity_label
from xlmort.studies.annual_update.change import GAIN_STEP, SETTINGS_STEP, STEPS
from xlmort.studies.annual_update.chart_tables import YARDSTICK_AGE
from xlmort.studies.annual_update.membership import UNCHANGED_MEMBERS
from xlmort.studies.annual_update.position import ANNUITY, COHORT, LIABILITY
from xlmort.studies.annual_update.record import Record

_PEOPLE = {"female": "woman", "male": "man"}
_PLURALS = {"female": "women", "male": "men"}
# How many characters a status line has room for, and the fewest that a reason is cut to.
STATUS_ROOM = 400
_SHORTEST_REASON = 60
# The rows of an analysis of change that are not news.
_TIME = ("Opening", "Closing", *STEPS[:3], "Interest on the opening liability", "Benefits paid")


# What gives the text that is shown for a warning.
Words = Callable[[str], str]


def status(record: Record, room: int = STATUS_ROOM, words: Words = str) -> str:
    """Why the result is doubtful or unusable, if it is, and whether it is signed off."""
    return _after_reasons(record, standing(record), room, words)


def standing(record: Record) -> str:
    """The status without its reasons, for use beside a full list of the warnings."""
    warnings, parts = serious(record.warnings), []
    # These capitals are what turns the line red in a workbook of layout 1.
    if not record.converged:
        parts.append("The fit DID NOT CONVERGE: do not use these figures.")
    elif worst(warnings) is Severity.UNUSABLE:
        parts.append("The result is NOT CREDIBLE: do not use these figures.")
    accepted = f", with {counted(len(record.accepted), 'warning')} accepted"
    parts.append(f"{record.status}{accepted if record.accepted else ''}.")
    if record.sample:
        parts.append("SAMPLE DATA: the fund is simulated, and this is not a real result.")
    return " ".join(parts)


def title(record: Record) -> str:
    """Whose update it is, and for when."""
    if record.is_scheme:
        name = record.scheme_name
        return f"{name[:1].upper()}{name[1:]} at {record.valuation_date}"
    named = record.settings["population"] != "auto" or record.sample
    return f"Annual update {record.year}" + (f": {record.population}" if named else "")


def label(record: Record, room: int = 0, words: Words = str) -> str:
    """One line to head any sheet of results. Given room, it has the reason for any doubt."""
    text = f"Data to {record.year} for {record.population}. {record.status}."
    if record.is_scheme:
        text = f"{title(record)}. {record.status}."
    if room:
        return _after_reasons(record, text, room, words)
    if warnings := serious(record.warnings):
        return f"{severity_label(worst(warnings))}: see {_listed_on(record)}. {text}"
    return text


def _after_reasons(record: Record, text: str, room: int, words: Words) -> str:
    """The text, after the worst severity and as many serious warnings as there is room for."""
    if not (warnings := serious(record.warnings)):
        return text
    severity, place = severity_label(worst(warnings)), _listed_on(record)
    shown = tuple(map(words, warnings))

    def line(reasons: tuple[str, ...], cut: bool = False) -> str:
        others = len(warnings) - len(reasons)
        pointer = [f"See {others} more on {place}."] if others else [f"See {place}."] if cut else []
        return " ".join([f"{severity}:", *reasons, *pointer, text])

    for count in range(len(warnings), 0, -1):
        if len(line(shown[:count])) <= room:
            return line(shown[:count])
    width = max(room - len(line(("",), cut=True)), _SHORTEST_REASON)
    return line((textwrap.shorten(shown[0], width, placeholder=" ..."),), cut=True)


def _listed_on(record: Record) -> str:
    """Audit has every warning that was accepted, even one that came up only at the sign-off."""
    return "Audit" if record.accepted else "Checks"


def terms(record: Record) -> str:
    """The rate or the curve that was used."""
    return (
        f"on {record.curve.name}"
        if record.curve
        else f"at {100 * record.settings['interest']:.4g}% interest"
    )


def owed(record: Record) -> str:
    """What the members are owed, and the capital for it; nothing if there are none."""
    if "liability" not in record.tables:
        return ""
    totals, calls = record.tables["liability"][0], []
    if record.is_scheme:
        money = _millions(record)
        return (
            f"On {record.valuation_date}, {terms(record)}, the liability for the "
            f"{counted(totals['members'], 'member')} is {money.words(totals['liability'])}."
        )
    for name in ("the standard formula", "one-year VaR"):
        rows = (r for r in record.tables["capital"] if r["measure"].lower()[:8] in name)
        calls += [f"{name} calls for {row['share']:.1%}" for row in rows][:1]
    text = f"The {counted(totals['members'], 'member')} are owed {totals['liability']:,.0f}."
    return f"{text} For longevity risk, {' more, and '.join(calls)}." if calls else text


def _millions(record: Record) -> Millions:
    return Millions.suiting(record.tables["liability"][0]["liability"], record.currency)


def capital_answer(record: Record) -> str:
    """The one figure of capital that is recommended, and the risk margin."""
    if not (advice := record.tables.get("capital_advice")):
        return "No members are listed, so there is no capital."
    money, chosen = _millions(record), advice[0]
    margins = (
        f" The risk margin is {money.words(row['risk_margin'])}."
        for row in record.tables.get("risk_margin", ())
    )
    return (
        f"The recommended capital for longevity risk is {money.words(chosen['amount'])}, or "
        f"{chosen['share']:.1%} of the liability.{''.join(margins)}"
    )


def capital_notes(record: Record) -> str:
    """How the capital was found."""
    if record.is_scheme:
        return "The Capital sheet says what each measure holds, and which to rely on."
    settings, trials = record.settings, record.settings["trials"]
    lives = "with" if settings["random_lifetimes"] == "yes" else "without"
    text = (
        f"On {record.valuation_date}, paid {record.position.payments}, {terms(record)}. The "
        "interval and "
        f"the run-off figures are over {settings['paths']:,} whole futures, {lives} chance in the "
        "members' own lifetimes. "
    )
    rough = " So few give only a rough 99.5% point." if trials < 2000 else ""
    refits = (
        f"One-year VaR simulates next year's deaths {trials:,} times, and refits the model to "
        f"each.{rough} "
        "A filtered jump-off reacts less to one year, so both are shown."
    )
    return (
        text + (refits if trials else "One-year VaR was not asked for.") if record.members else ""
    )


def step_name(record: Record, step: str) -> str:
    """What a step of the analysis of change is called on the sheet."""
    only_gain = step == SETTINGS_STEP and has(record.warnings, GAIN_STEP)
    return "Changed spread gain" if only_gain else step


def moved(record: Record, opening: Record | None) -> str:
    """How the liability has changed, and the largest reason other than time."""
    if opening is None:
        return "There is no earlier sign-off: this update is the opening position."
    steps = {
        r["step"]: r["value"] for r in record.tables["changes"] if r["measure"] == LIABILITY[0]
    }
    if not steps:
        return (
            f"The headline figures since the sign-off for {opening.valuation_date}. No members are "
            "listed."
        )
    largest = max((step for step in steps if step not in _TIME), key=lambda step: abs(steps[step]))
    if has(record.warnings, UNCHANGED_MEMBERS) and round(steps.get("Membership", 0)):
        reason = " The members are unchanged: Membership takes back assumed increases and ageing."
    elif steps[largest]:
        name = step_name(record, largest).lower()
        reason = f" Time apart, the largest step is {name}, {steps[largest]:+,.0f}."
    else:
        reason = ""
    return (
        f"Since {opening.valuation_date} the liability has gone from {steps['Opening']:,.0f} to "
        f"{steps['Closing']:,.0f}.{reason}"
    )


def answer(record: Record) -> str:
    """What a pensioner can expect, what a pension costs, and how that has moved."""
    lives, costs = (
        [row for row in record.figures if row["measure"] == m] for m in (COHORT, ANNUITY)
    )
    first, *second = lives
    if record.is_scheme and "liability" in record.tables:
        return _scheme_answer(record, lives)
    text = (
        f"On {record.valuation_date}, a {_PEOPLE[first['sex']]} aged "
        f"{record.settings['headline_age']} can expect to live another {first['value']:.1f} years"
        + "".join(f", and a {_PEOPLE[row['sex']]} {row['value']:.1f}" for row in second)
        + f". A pension of 1 a year for life, {terms(record)}, is worth "
        + " and ".join(f"{row['value']:.2f}" for row in costs)
        + "."
    )
    if all(row["revision"] is not None for row in costs):
        moves = [
            round(row["revision"] / (row["value"] - row["revision"]), 3) + 0.0 for row in costs
        ]
        text += (
            f" The new basis moves {'these' if second else 'this'} by "
            f"{' and '.join(f'{move:+.1%}' for move in moves)} against the last signed-off basis."
        )
    return f"{text} {owed(record)}".rstrip()


def _scheme_answer(record: Record, lives: list[Mapping[str, Any]]) -> str:
    """The liability first, as that is what a scheme's update is for; then the basis behind it."""
    sentences = [owed(record)]
    changes = (row for row in record.tables.get("changes", ()) if row["measure"] == LIABILITY[0])
    if before := next((row["value"] for row in changes), None):
        sentences.append(f"At the last sign-off it was {_millions(record).words(before)}.")
    if percentages := record.tables.get("equivalent_percentages"):
        shares = (f"{row['percentage']:.1%} for {_PLURALS[row['sex']]}" for row in percentages)
        sentences.append(f"The base is equivalent to the standard table at {' and '.join(shares)}.")
    years = (f"{row['value']:.1f} years for a {_PEOPLE[row['sex']]}" for row in lives)
    age = record.settings["headline_age"]
    sentences.append(f"Life expectancy at {age} is {' and '.join(years)}.")
    return " ".join(sentences)


def table_notes(record: Record, opening: Record | None) -> str:
    """How to read the headline figures."""
    settings = record.settings
    text = (
        f"At age {settings['headline_age']} on {record.valuation_date}. Life expectancies are "
        "in years: period uses that year's rates, and cohort allows for future improvement. The "
        f"annuity is 1 a year, paid {record.position.payments}, {terms(record)}. "
    )
    if opening is None:
        return text + "There is no earlier sign-off: this update is the opening position."
    return text + (
        f"The last signed-off figures were for age {opening.settings['headline_age']} on "
        f"{opening.valuation_date}, {terms(opening)}. Revision is the part of the change "
        "that their basis did not foresee: it values both bases at today's date and terms."
    )


def method(record: Record) -> str:
    """The model and the simulation, in brief."""
    summary, settings = record.model_summary, record.settings
    if not record.inputs.model_alone:
        return _method_with_a_standard(record)
    beside = (
        f" Lee-Carter and its 95% lines, on your own ages from {YARDSTICK_AGE}, are a yardstick."
        if settings["model"] != "lc"
        else ""
    )
    reference = f" against {summary['reference']}" if "reference" in summary else ""
    return (
        f"{summary['model']} fitted to ages {summary['ages']}, {summary['years']}{reference}; "
        f"{settings['jump_off']} jump-off. Intervals come from {settings['paths']:,} simulated "
        f"futures (seed {settings['seed']}), and take the model and its drift as given. Observed "
        "points use the model's rates at ages that have no data." + beside
    )


def _method_with_a_standard(record: Record) -> str:
    settings, sentences = record.settings, []
    if record.basis.extent.rating:
        sentences.append(
            "These figures, and the mu and q sheets, are for the average member of each sex, "
            "weighted by pension. The liability values every member on the member's own rates."
        )
    if all(row["low_95"] is None for row in record.figures):
        sentences.append("Nothing in this basis is random, so its figures have no intervals.")
    else:
        sentences.append(
            f"Intervals come from {settings['paths']:,} simulations (seed {settings['seed']}), and "
            "hold only the risks that the Capital sheet says are modelled."
        )
    return " ".join(sentences)
