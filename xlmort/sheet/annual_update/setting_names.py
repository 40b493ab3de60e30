"""Warnings as a workbook shows them, with its own names for settings and sheets.

Only the wording that is shown changes. The record keeps each warning as it was raised, and so do
the comparisons that verify a workbook and accept its warnings.
"""

import re

from xlmort.studies.annual_update.money import Millions
from xlmort.studies.annual_update.record import Record
from xlmort.studies.annual_update.settings import ALL_SETTINGS

_LABELS = {name: f'"{setting.label}"' for name, setting in ALL_SETTINGS.items()}
_STANDING_ALONE = (
    *("exclude_years", "dead_amounts", "age_gap", "spread_gain"),
    *("shock_years", "excess_decay", "excess_kept", "population_kind"),
)
# Pairs of a pattern and its replacement, in which {name} is the label of that setting. A name that
# is also an English word is replaced only within a phrase that uses it as an argument.
_PHRASES = (
    (
        r"\bset dead_amounts=at death, and revaluation to\b",
        "set {dead_amounts} on Settings to at death, and {dead_revaluation} to",
    ),
    (r"\bset dead_amounts=revalued\b", "set {dead_amounts} to revalued"),
    (r"\bGive married\.", "Give {married} on Settings."),
    (r"\bIf that is wrong, give the date\.", "If that is wrong, give {extract_date} on Settings."),
    (r"\bAdd pension to the factors\.", "Add pension to {factors} on Settings."),
    (r"\bSet weights=amounts\.", "Set {weights} on Settings to amounts."),
    (r"\bthem out, set (ages=\d+-120)", r"them out, add \1 to {calibration_options} on Settings"),
    (r"\bset population_kind to\b", "set {population_kind} on Settings to"),
    (r"\bThe table discrepancies lists\b", "The Queries sheet lists"),
    (r"^(One-year VaR.* so it is rough\.) Use more\.", r"\1 Raise {trials} on Settings."),
    (r"\bso it is rough\. Use more\.", "so it is rough. Raise {paths} on Settings."),
    (r"\buse background=no or\b", "add background=no to {options} on Settings, or"),
    # These stand alone, and are not a quoted or listed heading, or a part of a file's name.
    *(
        (rf"(?<!\S)(?<!, ){name}(?= |\.(?: |$))", f"{{{name}}} on Settings")
        for name in _STANDING_ALONE
    ),
)
_MAPPING = r"columns=([^:=]+): (ignore|entry_date|liability_ended|pension_\w+)"
_PHRASES_OF_RECORDS = (
    (rf"\b(?:set(?: the option)?|map it as in) {_MAPPING}", r"map '\1' to \2 on the Columns sheet"),
    (r"\bwith the option columns(?![=\w])", "on the Columns sheet"),
)
# The phrases that come before an amount of money.
_BEFORE_AMOUNTS = (
    r"\bwith annual pensions of (?=\d)",
    r"\bthe signed-off list had [\d,]+ with (?=\d)",
    r"\bwould have made its liability [\d,]+, not (?=\d)",
    r"\bwould have made its liability (?=\d)",
)


def in_workbook_terms(warning: str, record: Record) -> str:
    """One of the record's warnings, with the names of settings and sheets in place of Python's."""
    # The Columns sheet maps the headings of member records, and of no other input.
    only_records = record.records is not None and record.data is None and record.reference is None
    text = str(warning)
    for pattern, replacement in (*_PHRASES, *(_PHRASES_OF_RECORDS if only_records else ())):
        text = re.sub(pattern, replacement.format_map(_LABELS), text)
    for pattern in _BEFORE_AMOUNTS:
        text = re.sub(pattern, lambda found: found[0] + Millions.of(record).prefix, text)
    return text
