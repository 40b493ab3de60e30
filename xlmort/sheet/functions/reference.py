"""The function reference, for the manual and for the Help button."""

from xlmort.sheet.functions.registry import EXAMPLE_NAMES, FUNCTIONS, argument_help
from xlmort.sheet.layout.book import Block, Sheet, render
from xlmort.sheet.layout.text import Heading, Text


def reference_page() -> str:
    """The manual's page, as Markdown."""
    lines = [
        "# Function reference",
        "",
        "`build/reference.py` makes this page. [Cells](cells.md) explains handles, ranges",
        "and errors. Arguments in brackets may be left out. The examples use these named cells:",
        "",
        *(f"    {name:<9} {formula}" for name, formula in EXAMPLE_NAMES.items()),
    ]
    for function in FUNCTIONS.values():
        lines += ["", f"## {function.name}", "", f"`{function.syntax}`", "", function.summary, ""]
        if function.arguments:
            lines += ["| Argument | Meaning |", "|---|---|"]
            lines += [*(f"| `{a.name}` | {argument_help(a)} |" for a in function.arguments), ""]
        lines.append(f"    {function.example}")
    return "\n".join(lines) + "\n"


def help_workbook() -> bytes:
    """The function reference as a workbook, which any host can open."""
    intro = "Objects travel between formulas as handles. Arguments in brackets may be left out."
    blocks: list[Block] = [Text("xlmort's cell functions", "title"), Text(intro)]
    blocks += [Text(f"{name} is {formula}", "note") for name, formula in EXAMPLE_NAMES.items()]
    for function in FUNCTIONS.values():
        blocks += [Heading(function.name), Text(function.summary), Text(function.syntax)]
        blocks += [Text(f"{a.name}: {argument_help(a)}", "note") for a in function.arguments]
        blocks.append(Text(f"Example: {function.example}", "note"))
    return render("xlmort help", [Sheet("Functions", [55, 55], blocks)], {})
