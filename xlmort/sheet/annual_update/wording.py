"""An update in sentences, as the Summary sheet and the terminal give it."""

import textwrap
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from xlmort.findings import Severity, has, serious, worst
from xlmort.names import counted
from xlmort.sheet.annual_update import workings
from xlmort.sheet.layout.marks import severity_label
from xlmort.studies.annual_update.capital import STANDARD_FORMULA
from xlmort.studies.annual_update.change import STEPS
from xlmort.studies.annual_update.description import method_in_words, payments_in_words
from xlmort.studies.annual_update.membership import UNCHANGED_MEMBERS
from xlmort.studies.annual_update.money import Millions
from xlmort.studies.annual_update.position import ANNUITY, COHORT, LIABILITY
from xlmort.studies.annual_update.record import Record
from xlmort.studies.annual_update.settings import complete
from xlmort.studies.annual_update.steps import liability_steps, step_name
from xlmort.studies.annual_update.trend_assumption import (
    ASSUMED,
    EXCESS_KEPT,
    LONG_TERM,
    OWN,
    REFERENCE,
)

_PEOPLE = {"female": "woman", "male": "man"}
_PLURALS = {"female": "women", "male": "men"}
# How many characters a status line has room for, and the fewest that a reason is cut to.
STATUS_ROOM = 400
_SHORTEST_REASON = 60
# The rows of an analysis of change that are not news.
_TIME = ("Opening", "Closing", *STEPS[:3], "Interest on the opening liability", "Benefits paid")
_MEASURE_NAMES = {STANDARD_FORMULA: "Longevity SCR (standard formula)"}

# What gives the text that is shown for a warning.
Words = Callable[[str], str]


def sentences(record: Record, opening: Record | None) -> dict[str, str]:
    """The sentences that every layout has, by the names of their cells."""
    no_members = "No members are listed, so there is no liability or capital."
    return {
        "summary_title": title(record),
        "summary_answer": answer(record),
        "summary_notes": table_notes(record, opening),
        "summary_method": method(record),
        "liability_answer": liability(record) or no_members,
        "capital_notes": capital_notes(record),
        "change_answer": moved(record, opening),
        "workings_notes": workings.notes(record, paid(record)),
    }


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
        kind = "scheme" if record.records else "fund"
        parts.append(f"SAMPLE DATA: the {kind} is simulated, and this is not a real result.")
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


def label_with_unit(record: Record, room: int = 0, words: Words = str) -> str:
    """The line that heads a sheet of amounts."""
    valued = "liability" in record.tables
    unit = f" {Millions.of(record).whole_amounts}" if valued else " No members are listed."
    return label(record, room and room - len(unit), words) + unit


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


def paid(record: Record) -> str:
    """When the pensions are paid."""
    return payments_in_words(record.position.payments)


def measure_name(measure: str) -> str:
    """What a measure of capital is called on the sheet."""
    return _MEASURE_NAMES.get(measure, measure)


def liability(record: Record) -> str:
    """The best-estimate liability, and the capital for it; nothing if there are no members."""
    if "liability" not in record.tables:
        return ""
    totals, money = record.tables["liability"][0], Millions.of(record)
    text = (
        f"best-estimate liability for {counted(totals['members'], 'member')} is "
        f"{money.words(totals['liability'])}."
    )
    if record.is_scheme:
        return f"On {record.valuation_date}, {terms(record)}, the {text}"
    shares = {row["measure"]: row["share"] for row in record.tables["capital"]}
    text = f"The {text}"
    if STANDARD_FORMULA in shares:
        one_year = [share for name, share in shares.items() if name.startswith("One-year")][:1]
        text += (
            f" The longevity SCR (standard formula) is {shares[STANDARD_FORMULA]:.1%} of the "
            f"liability{''.join(f', and the one-year VaR is {share:z.1%}' for share in one_year)}."
        )
    return text


def capital_answer(record: Record) -> str:
    """The one figure of capital that is recommended, and the risk margin."""
    if not (advice := record.tables.get("capital_advice")):
        return "No members are listed, so there is no capital."
    money, chosen = Millions.of(record), advice[0]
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
        f"The pensions are paid {paid(record)}, and valued on {record.valuation_date} "
        f"{terms(record)}. The SCR is the cost of a fall of 20% in every q. The interval and the "
        f"run-off figures come from {settings['paths']:,} simulations, {lives} chance in the "
        "members' own lifetimes. "
    )
    rough = " So few trials give only a rough 99.5% point." if trials < 2000 else ""
    refits = (
        f"One-year VaR simulates next year's deaths {trials:,} times, and refits the model to "
        f"each.{rough} "
        "A filtered jump-off reacts less to one year, so both are shown."
    )
    return (
        text + (refits if trials else "One-year VaR was not asked for.") if record.members else ""
    )


def moved(record: Record, opening: Record | None) -> str:
    """How the liability has changed, and the largest reason other than time."""
    if opening is None:
        return "There is no earlier sign-off: this update is the opening position."
    if not (steps := liability_steps(record)):
        return (
            "No members are listed, so this analyses the change in the headline figures since "
            f"the sign-off for {opening.valuation_date}."
        )
    money = Millions.of(record)
    largest = max((step for step in steps if step not in _TIME), key=lambda step: abs(steps[step]))
    if has(record.warnings, UNCHANGED_MEMBERS) and round(steps.get("Membership", 0)):
        reason = (
            " The list of members has not changed, so the step for membership only takes back the "
            "increases and the ageing that were assumed."
        )
    elif round(steps[largest]):
        reason = (
            f' Apart from the passage of time, the largest step is "{step_name(record, largest)}", '
            f"which {'adds' if steps[largest] > 0 else 'takes off'} {money.words(steps[largest])}."
        )
    else:
        reason = ""
    return (
        f"Since {opening.valuation_date}, the best-estimate liability has gone from "
        f"{money.words(steps['Opening'])} to {money.words(steps['Closing'])}.{reason}"
    )


def _by_sex(rows: Iterable[Mapping[str, Any]], field: str, style: str) -> str:
    """A figure for each sex, such as '2.1% for women and 2.0% for men'."""
    return " and ".join(f"{row[field]:{style}} for {_PLURALS[row['sex']]}" for row in rows)


def trend(record: Record) -> str:
    """The assumed improvement beside that of recent years, and the effect of a long-term rate."""
    by_source: dict[str, list[Mapping[str, Any]]] = {}
    for row in record.tables.get("assumed_improvement", ()):
        by_source.setdefault(row["source"], []).append(row)
    sentences = []
    for source, rows in by_source.items():
        first, falls = (
            rows[0],
            _by_sex(rows, "improvement", "z.2%" if source == ASSUMED else "z.1%"),
        )
        years = f"from {first['first_year']} to {first['last_year']}"
        if source == ASSUMED:
            sentences.append(
                f"The basis assumes an annual improvement in mortality at age {first['age']} of "
                f"{falls}, {years}."
            )
        else:
            where = {REFERENCE: "the reference population", OWN: "your own data"}[source]
            sentences.append(f"In {where} it was {falls} {years}.")
    changes = [row for row in record.tables.get("alternatives", ()) if row["change"]]
    changes = [row for row in changes if row["assumption"] == LONG_TERM]
    effect = "With a long-term rate of 1.5%, the"
    if totals := [row for row in changes if row["measure"] == LIABILITY[0]]:
        share, amount = totals[0]["change"], Millions.of(record).words(totals[0]["value"])
        sentences.append(
            f"{effect} liability would be {amount}, which is {abs(share):.1%} "
            f"{'more' if share > 0 else 'less'}."
        )
    elif annuities := [row for row in changes if row["measure"] == ANNUITY]:
        sentences.append(f"{effect} annuity factor would be {_by_sex(annuities, 'value', '.2f')}.")
    return " ".join(sentences)


def alternatives_notes(record: Record) -> str:
    """How to read the table of other assumptions."""
    names = {row["assumption"] for row in record.tables.get("alternatives", ())}
    sentences = []
    if any(row["source"] != ASSUMED for row in record.tables.get("assumed_improvement", ())):
        sentences.append("Observed improvements leave out any excluded years and shock years.")
    if LONG_TERM in names:
        sentences.append(
            f"The long-term rate is reached over {complete(record.settings)['convergence']} years, "
            "and falls to zero between ages 85 and 110."
        )
    if names & EXCESS_KEPT.keys():
        sentences.append(
            "The data cannot say how much of the shock years' excess mortality will last, so two "
            "views are shown. The assumed improvement is for years when the excess has faded."
        )
    return " ".join(sentences)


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
        + "".join(f", and a {_PEOPLE[row['sex']]} {row['value']:.1f} years" for row in second)
        + f". A pension of 1 a year for life, {terms(record)}, is worth "
        + _by_sex(costs, "value", ".2f")
        + "."
    )
    if all(row["revision"] is not None for row in costs):
        moves = (row["revision"] / (row["value"] - row["revision"]) for row in costs)
        text += (
            " Compared with the last signed-off basis, at today's date and terms, "
            f"{'these have' if second else 'this has'} changed by "
            f"{' and '.join(map(_signed_share, moves))}."
        )
    return f"{text} {liability(record)}".rstrip()


def _signed_share(share: float) -> str:
    return f"{share:+.1%}" if round(share, 3) else "0.0%"


def _scheme_answer(record: Record, lives: list[Mapping[str, Any]]) -> str:
    """The liability first, as that is what a scheme's update is for; then the basis behind it."""
    sentences = [liability(record)]
    changes = (row for row in record.tables.get("changes", ()) if row["measure"] == LIABILITY[0])
    if before := next((row["value"] for row in changes), None):
        sentences.append(f"At the last sign-off it was {Millions.of(record).words(before)}.")
    if percentages := record.tables.get("equivalent_percentages"):
        shares = (f"{row['percentage']:.1%} for {_PLURALS[row['sex']]}" for row in percentages)
        sentences.append(
            f"The base table is equivalent to the standard table at {' and '.join(shares)}."
        )
    years = (f"{row['value']:.1f} years for a {_PEOPLE[row['sex']]}" for row in lives)
    age = record.settings["headline_age"]
    sentences.append(f"Life expectancy at {age} is {' and '.join(years)}.")
    return " ".join(sentences)


def table_notes(record: Record, opening: Record | None) -> str:
    """How to read the headline figures."""
    settings = record.settings
    text = (
        f"These are for age {settings['headline_age']} on {record.valuation_date}. Life "
        "expectancies are in years: a period one uses that year's rates, and a cohort one allows "
        f"for future improvement. The annuity is 1 a year, paid {paid(record)} and valued "
        f"{terms(record)}. "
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
    reference = f", with the trend of {summary['reference']}" if "reference" in summary else ""
    sentences = (
        f"The model is {summary['model']}, fitted to ages {summary['ages']} in {summary['years']}"
        f"{reference}. The forecast starts from the {settings['jump_off']} rates.",
        method_in_words(record.inputs),
        f"The intervals come from {settings['paths']:,} simulations (seed {settings['seed']}), and "
        "take the model and its drift as given.",
    )
    return " ".join(filter(None, sentences))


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
