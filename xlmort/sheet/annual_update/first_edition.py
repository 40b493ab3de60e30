"""The sentences and tables that the first edition worded differently from today's.

They are kept to verify the workbooks that it made, and must not be changed.
"""

from xlmort.dates import in_words
from xlmort.findings import NOT_CREDIBLE, Severity
from xlmort.names import counted
from xlmort.sheet.annual_update import workings
from xlmort.sheet.changes import wrapped
from xlmort.sheet.port import Grid
from xlmort.studies.annual_update.change import STEPS
from xlmort.studies.annual_update.position import ANNUITY, COHORT, LIABILITY
from xlmort.studies.annual_update.record import Record

_PEOPLE = {"female": "woman", "male": "man"}
# What its waterfall called each step. Its table gave the steps' own names.
BAR_NAMES = dict(
    zip(
        STEPS,
        (
            *("Year's interest", "Pensions due", "Other time", "Revised history"),
            *("Reference data", "Own data", "Settings", "Interest", "Members"),
        ),
        strict=True,
    )
)


def sentences(record: Record, opening: Record | None) -> dict[str, str]:
    """The sentences on the sheets of results, by the names of their cells."""
    named = record.settings["population"] != "auto" or record.sample
    no_members = "No members are listed, so there is no liability or capital."
    return {
        "summary_title": f"Annual update {record.year}{f': {record.population}' if named else ''}",
        "summary_answer": _answer(record),
        "summary_notes": _table_notes(record, opening),
        "summary_method": _method(record),
        "liability_answer": _owed(record) or no_members,
        "capital_notes": _capital_notes(record),
        "change_answer": _moved(record, opening),
        "workings_notes": workings.notes(record, _paid(record)),
    }


def audit_grid(rows: list[list[object]]) -> Grid:
    """The items and values of Audit, under their headings. Every edition lays them out so."""
    items = [
        [item[:1].upper() + item[1:], float(f"{value:.7g}") if isinstance(value, float) else value]
        for item, value in ((str(item), value) for item, value in rows)
    ]
    return wrapped([["Item", "Value"], *items], 76)


def checks_grid(record: Record) -> Grid:
    """The top of Checks. The rows that follow, on what was read, were not recorded."""
    warnings = [["Warning", text] for text in record.basis.warnings]
    return wrapped([["Kind", "Finding"], *(warnings or [["Passed", "No warnings."]])], 205)


def status(record: Record) -> str:
    """The line at the top of Start and Summary."""
    parts, warnings = [f"{record.status}."], record.basis.warnings
    if not record.converged:
        parts.append("The fit DID NOT CONVERGE: do not use these figures.")
    if any((w.severity, w.code) == (Severity.UNUSABLE, NOT_CREDIBLE) for w in warnings):
        parts.append("The forecast is NOT CREDIBLE: do not use these figures.")
    if record.sample:
        parts.append("SAMPLE DATA: the fund is simulated, and this is not a real result.")
    if warnings:
        parts.append(f"See {counted(len(warnings), 'warning')} on the Checks sheet.")
    return " ".join(parts)


def label(record: Record) -> str:
    """The line that heads every other sheet of results."""
    failed = "" if record.converged else " DID NOT CONVERGE."
    return f"Data to {record.year} for {record.population}. {record.status}.{failed}"


def _paid(record: Record) -> str:
    timing, frequency = record.settings["timing"], record.settings["frequency"]
    if timing == "continuous":
        return "continuously"
    names = {1: "yearly", 2: "half-yearly", 4: "quarterly", 12: "monthly"}
    often = names.get(frequency, f"{frequency} times a year")
    return f"{often} in {'advance' if timing == 'due' else 'arrears'}"


def _terms(record: Record) -> str:
    return (
        f"on {record.curve.name}"
        if record.curve
        else f"at {100 * record.settings['interest']:.4g}% interest"
    )


def _owed(record: Record) -> str:
    if not record.members:
        return ""
    totals, calls = record.tables["liability"][0], []
    for name in ("the standard formula", "one-year VaR"):
        own = (r for r in record.tables["capital"] if r["measure"].lower()[:8] in name)
        calls += [f"{name} calls for {row['share']:.1%}" for row in own][:1]
    text = f"The {counted(totals['members'], 'member')} are owed {totals['liability']:,.0f}."
    return text + f" For longevity risk, {' more, and '.join(calls)}." * bool(calls)


def _capital_notes(record: Record) -> str:
    settings, trials = record.settings, record.settings["trials"]
    lives = "with" if settings["random_lifetimes"] == "yes" else "without"
    text = (
        f"On {in_words(record.time)}, paid {_paid(record)}, {_terms(record)}. The "
        "interval and "
        f"the run-off figures are over {settings['paths']:,} whole futures, {lives} chance in the "
        "members' own lifetimes. "
    )
    rough = " So few give only a rough 99.5% point." * (trials < 2000)
    refits = (
        f"One-year VaR simulates next year's deaths {trials:,} times, and refits the model to "
        f"each.{rough} "
        "A filtered jump-off reacts less to one year, so both are shown."
    )
    return (
        text + (refits if trials else "One-year VaR was not asked for.") if record.members else ""
    )


def _moved(record: Record, opening: Record | None) -> str:
    if opening is None:
        return "There is no earlier sign-off: this update is the opening position."
    steps = {
        r["step"]: r["value"] for r in record.tables["changes"] if r["measure"] == LIABILITY[0]
    }
    if not steps:
        return (
            f"The headline figures since the sign-off for {in_words(opening.time)}. No members are "
            "listed."
        )
    largest = max(STEPS[3:], key=lambda step: abs(steps[step]))
    reason = f" Time apart, the largest step is {largest.lower()}, {steps[largest]:+,.0f}." * bool(
        steps[largest]
    )
    return (
        f"Since {in_words(opening.time)} the liability has gone from {steps['Opening']:,.0f} to "
        f"{steps['Closing']:,.0f}.{reason}"
    )


def _answer(record: Record) -> str:
    lives, costs = (
        [row for row in record.figures if row["measure"] == m] for m in (COHORT, ANNUITY)
    )
    first, *second = lives
    text = (
        f"On {in_words(record.time)}, a {_PEOPLE[first['sex']]} aged "
        f"{record.settings['headline_age']} can expect to live another {first['value']:.1f} years"
        + "".join(f", and a {_PEOPLE[row['sex']]} {row['value']:.1f}" for row in second)
        + f". A pension of 1 a year for life, {_terms(record)}, is worth "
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
    return f"{text} {_owed(record)}".rstrip()


def _table_notes(record: Record, opening: Record | None) -> str:
    settings = record.settings
    text = (
        f"At age {settings['headline_age']} on {in_words(record.time)}. Life expectancies are "
        "in years: period uses that year's rates, and cohort allows for future improvement. The "
        f"annuity is 1 a year, paid {_paid(record)}, {_terms(record)}. "
    )
    if opening is None:
        return text + "There is no earlier sign-off: this update is the opening position."
    return text + (
        f"The last signed-off figures were for age {opening.settings['headline_age']} on "
        f"{in_words(opening.time)}, {_terms(opening)}. Revision is the part of the change "
        "that their basis did not foresee: it values both bases at today's date and terms."
    )


def _method(record: Record) -> str:
    summary, settings = record.model_summary, record.settings
    beside = " Lee-Carter and its 95% lines, on your own ages from 60, are a yardstick." * (
        settings["model"] != "lc"
    )
    reference = f" against {summary['reference']}" if "reference" in summary else ""
    return (
        f"{summary['model']} fitted to ages {summary['ages']}, {summary['years']}{reference}; "
        f"{settings['jump_off']} jump-off. Intervals come from {settings['paths']:,} simulated "
        f"futures (seed {settings['seed']}), and take the model and its drift as given. Observed "
        "points use the model's rates at ages that have no data." + beside
    )
