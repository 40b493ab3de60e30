"""How a result looks in a notebook: its summary, its warnings and the names of its tables."""

import math
from collections.abc import Iterable, Sequence
from html import escape
from numbers import Integral, Real

from xlmort.findings import Finding, Severity, worst_first

MOST_ROWS, MOST_CHARACTERS = 40, 1000
# Text keeps the notebook's colour, and tints are translucent, so light and dark themes both work.
_TINTS = {
    Severity.UNUSABLE: "220,50,47",
    Severity.DOUBTFUL: "230,150,0",
    Severity.NOTE: "128,128,128",
}
_CELL = (
    "text-align:left;vertical-align:top;padding:2px 14px 2px 0;white-space:pre-wrap;"
    "border:0;border-bottom:1px solid rgba(128,128,128,0.25)"
)


def result_html(
    title: str,
    summary: Sequence[tuple[object, object]],
    warnings: Iterable[str],
    tables: Iterable[str],
) -> str:
    """A fragment of HTML, in which all text is escaped. It has no scripts and no style sheet.

    Doubtful and unusable warnings come before the figures, and notes after them.
    """
    findings = worst_first(warnings)
    shown = findings[:MOST_ROWS]
    rows = "".join(
        f'<tr style="background:none"><th style="{_CELL};font-weight:normal;opacity:0.75">'
        f'{_text(item)}</th><td style="{_CELL}">{_text(_figure(value))}</td></tr>'
        for item, value in summary[:MOST_ROWS]
    )
    names = ", ".join(f"<code>{_text(name)}</code>" for name in tables)
    parts = [
        f'<div style="font-weight:bold;margin-bottom:6px">{_text(title)}</div>',
        *(_warning(finding) for finding in shown if finding.severity > Severity.NOTE),
        '<table style="border-collapse:collapse;margin:8px 0;table-layout:auto;color:inherit">'
        f"{rows}</table>",
        _left_out(len(summary), "lines", '.table("summary")'),
        *(_warning(finding) for finding in shown if finding.severity is Severity.NOTE),
        _left_out(len(findings), "warnings", ".warnings"),
        f'<div style="margin-top:8px">Tables for <code>.table(name)</code>: {names}</div>',
    ]
    # The classes stop Jupyter from typesetting the text between two dollar signs as a formula.
    return (
        '<div class="tex2jax_ignore mathjax_ignore" style="max-width:60em;line-height:1.4">'
        f"{''.join(parts)}</div>"
    )


def _text(value: object) -> str:
    text = str(value)
    return escape(text if len(text) <= MOST_CHARACTERS else f"{text[:MOST_CHARACTERS]}...")


def _figure(value: object) -> object:
    """A fraction to six significant digits, or a large one to the unit; anything else as it is."""
    if value is None:
        return ""
    if isinstance(value, Integral) or not isinstance(value, Real):
        return value
    number = float(value)
    if math.isnan(number):
        return ""
    return f"{number:,.0f}" if 1e5 <= abs(number) < 1e15 else f"{number:.6g}"


def _warning(finding: Finding) -> str:
    tint = _TINTS[finding.severity]
    return (
        f'<div style="border-left:4px solid rgb({tint});background:rgba({tint},0.12);'
        f'padding:3px 8px;margin:3px 0"><b>{finding.severity.capitalize()}:</b> '
        f"{_text(finding)}</div>"
    )


def _left_out(count: int, what: str, where: str) -> str:
    if count <= MOST_ROWS:
        return ""
    return f"<div>These are {MOST_ROWS} of {count:,} {what}. See <code>{where}</code>.</div>"
