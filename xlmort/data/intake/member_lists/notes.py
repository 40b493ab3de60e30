"""What the titles and notes of a list of members say about its lives and their ages."""

import re

from xlmort.data.intake.account import shortened
from xlmort.data.intake.member_lists.tables import Table
from xlmort.data.intake.suggestions import Hint, suggested
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, note
from xlmort.names import plain

_DENIED = re.compile(
    r"\b(exclud\w*|excl|no|not|without|removed|omitted|taken out|net of|ex|transferred (in|from))\b"
)
_STILL_LISTED = re.compile(
    r"\bnot (yet |been |all )*(removed|excluded|omitted|deleted|taken out)\b"
    r"|\b(to|must|should) be (removed|excluded|omitted|taken out)\b"
)
# "After a member has died" is a condition, whereas "died after 1 May" reports a death.
_CONDITION = re.compile(r"\b(after|once|when|if|until)\b.*")
_OF_DEATHS = re.compile(
    r"(?i)\b(incl\w*|contains?|and|with)\W+deaths\b|^\W*deaths\b(?! are notified)|\bpassed away\b"
)
_OF_TRANSFERS = re.compile(r"(?i)\b(took|taken) (a |their )?(transfer|refund)|\btransfers out\b")
_PER_CENT = r"\d ?(%|per ?cent)"
# Terms that a line may give for every member, by the column that would hold them.
_TERMS = {
    "escalation": rf"\b(increases?|escalates?|rises?|escalation|indexation)\W+"
    rf"((at|by|in line with) (cpi|rpi|lpi)|((at|by|of|are|is) )?[\d.,]*{_PER_CENT})",
    "spouse_share": rf"{_PER_CENT} (spouse|widow|reversion)|\bspouse\W*s pensions? (of|is|are) \d",
    "guarantee": r"\bguaranteed for \w+ years|\b(\d+|five|ten)[ -]year guarantee",
}


def sentences(line: str) -> list[str]:
    """The sentences of a title or a note.

    >>> sentences("Beløb pr. md. i alt. Cont. Comp.; see below")
    ['Beløb pr. md. i alt', 'Cont. Comp.', 'see below']
    """
    return re.split(r"; |(?<=\w\w)(?<!\b[Cc]ont)(?<!\b[Ee]xcl)(?<!\b[Ii]ncl)\. (?![a-z])", line)


def asserted(text: str) -> str:
    """What is left of a sentence without its conditions; or nothing, if it is a denial.

    >>> [asserted(text) for text in ("Excludes the dead", "Paid until they have died")]
    ['', 'paid ']
    >>> asserted("The dead have not been removed")
    'the dead have not been removed'
    """
    text = plain(text)
    return "" if _DENIED.search(_STILL_LISTED.sub("", text)) else _CONDITION.sub("", text)


def check_lines(table: Table, notes: tuple[str, ...], valuing: bool) -> list[Finding]:
    """Refuse a table whose titles or notes speak of deaths or exits that it does not mark."""
    warnings = []
    captions = set() if table.captions is None else set(table.captions)
    marks = ("status", "exit_cause", "exit_date", "leaving_date", "liability_ended")
    marks_exits = bool(captions) or any(name in table for name in marks)
    marks_deaths = marks_exits or any(name in table for name in ("death_date", "deceased", "alive"))
    starts = bool(captions) or any(
        name in table for name in ("status", "start_age", "normal_retirement_age")
    )
    for line in (line for line in (*table.lines, *notes) if line not in captions):
        stated = [asserted(text) for text in sentences(line)]
        fates = {hint.meaning for text in stated for hint in suggested(text, Hint.STATUS)}
        if any(map(_OF_DEATHS.search, stated)):
            fates.add("dead")
        if any(map(_OF_TRANSFERS.search, stated)):
            fates.add("left")
        quoted = f"{table.where}, a title or note says {shortened(line)!r}"
        if ("dead" in fates and not marks_deaths) or ("left" in fates and not marks_exits):
            raise InputError(
                f"in {quoted}, but no column shows who has died or left. Add a status column or "
                "remove those members; if the list has none of them, set the option notes=ignore."
            )
        if valuing and "deferred" in fates and not starts:
            text = "but there is no start_age, so every pension is taken to be in payment"
            warnings.append(doubtful(f"In {quoted}, {text}."))
        for name in _terms_left_out(table, stated) if valuing else ():
            warnings.append(
                doubtful(
                    f"In {quoted}, but there is no {name} column, so none is valued. Add one, or "
                    "set the option notes=ignore."
                )
            )
    return warnings + _age_basis(table)


def _terms_left_out(table: Table, stated: list[str]) -> list[str]:
    """The columns that the table lacks, and whose terms these sentences give."""
    # An increase that the pensions include is in the past.
    text = ". ".join(text for text in stated if not re.search(r"includ|\b(19|20)\d\d\b", text))
    given = {h.name.replace("spouse_pension", "spouse_share") for h in table.used.values()}
    return [name for name, terms in _TERMS.items() if name not in given and re.search(terms, text)]


def _age_basis(table: Table) -> list[Finding]:
    """Ages are taken as exact, as ages nearest birthday are on average, and no others."""
    if (heading := table.heading("age")) is None:
        return []
    for text in (heading.text, *table.lines):
        for hint in suggested(text, Hint.AGE_BASIS):
            if hint.meaning in ("last", "next"):
                # Whole ages that say nothing are mostly ages last birthday too.
                grade, error = (note, "low") if hint.meaning == "last" else (doubtful, "high")
                return [
                    grade(
                        f"In {table.where}, ages {hint.meaning} birthday ({shortened(text)!r}) are "
                        f"taken as exact, which is half a year too {error} on average. Dates of "
                        "birth or exact ages avoid that."
                    )
                ]
    return []
