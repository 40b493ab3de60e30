"""What the titles and notes of a list of members say about its lives and their ages."""

import re

from xlmort.data.intake.account import shortened
from xlmort.data.intake.member_lists.tables import Table
from xlmort.data.intake.suggestions import Hint, suggested
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, note
from xlmort.names import plain

_EXCLUDED = re.compile(
    r"\b(exclud\w*|excl|no|not|without|removed|omitted|net of|after|once|when|if|until|ex)\b"
)


def excludes(text: str) -> bool:
    """Whether some text speaks of deaths or exits only to deny them, or as things to come."""
    return bool(_EXCLUDED.search(plain(text)))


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
        sentences = [text for text in re.split(r"[.;] ", line) if not excludes(text)]
        fates = {hint.meaning for text in sentences for hint in suggested(text, Hint.STATUS)}
        if any(
            re.search(r"(?i)\b(incl\w*|contains?|and|with)\W+deaths\b|^\W*deaths\b", text)
            for text in sentences
        ):
            fates.add("dead")
        quoted = f"{table.where}, a title or note says {shortened(line)!r}"
        if ("dead" in fates and not marks_deaths) or ("left" in fates and not marks_exits):
            raise InputError(
                f"in {quoted}, but no column shows who has died or left. Add a status column or "
                "remove those members; if the list has none of them, set the option notes=ignore."
            )
        if valuing and "deferred" in fates and not starts:
            text = "but there is no start_age, so every pension is taken to be in payment"
            warnings.append(doubtful(f"In {quoted}, {text}."))
    return warnings + _age_basis(table)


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
