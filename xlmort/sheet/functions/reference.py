"""The function reference, for the manual and for the Help button."""

from collections.abc import Sequence
from dataclasses import dataclass

from xlmort.models.describe import description_table
from xlmort.sheet.functions.categories import EVERYDAY, by_category
from xlmort.sheet.functions.registry import EXAMPLE_NAMES, FUNCTIONS, argument_help
from xlmort.sheet.layout.book import Block, Sheet, render
from xlmort.sheet.layout.page import Page
from xlmort.sheet.layout.text import Contents, Heading, Text
from xlmort.sheet.templates import CATALOGUE

_WIDTHS = (34, 80)
_FIRST_STEPS = (
    ("B1", "=MORT_DATA(A10:E7810), on a range of year, age, sex, deaths and exposure"),
    ("B2", '=MORT_FIT("lc", B1, "55-89")'),
    ("B3", "=MORT_FORECAST(B2)"),
    ("B4", '=MORT_ANNUITY(B3, 65, 2026, "male", 0.02, , "monthly")'),
)


def reference_page() -> str:
    """The manual's page, as Markdown."""
    categories = by_category(FUNCTIONS)
    lines = [
        "# Function reference",
        "",
        "`build/reference.py` makes this page. [Cells](cells.md) explains handles, ranges",
        "and errors. Arguments in brackets may be left out.",
        "",
        "| Category | Functions |",
        "|---|---|",
    ]
    for category, names in categories.items():
        links = ", ".join(f"[{name}](#{name.lower()})" for name in names)
        lines.append(f"| {category.title} | {links} |")
    lines += ["", "The examples use these named cells:", ""]
    lines += [f"    {name:<12} {formula}" for name, formula in EXAMPLE_NAMES.items()]
    for category, names in categories.items():
        lines += ["", f"## {category.title}", "", category.description]
        for function in (FUNCTIONS[name] for name in names):
            lines += ["", f"### {function.name}", "", f"`{function.syntax}`", ""]
            lines += [function.summary, ""]
            if function.arguments:
                lines += ["| Argument | Meaning |", "|---|---|"]
                lines += [*(f"| `{a.name}` | {argument_help(a)} |" for a in function.arguments), ""]
            lines.append(f"    {function.example}")
    return "\n".join(lines) + "\n"


@dataclass(frozen=True)
class _Terms:
    """Rows of a term and its meaning. If ``linked``, each term is a link to that function."""

    rows: Sequence[tuple[str, str]]
    linked: bool = False

    def draw(self, page: Page) -> None:
        for term, meaning in self.rows:
            if self.linked:
                style = page.canvas.format("link")
                page.worksheet.write_url(page.row, 0, f"internal:{_anchor(term)}", style, term)
            else:
                page.put(page.row, 0, term, page.canvas.format("ruled"))
            page.span(meaning, page.canvas.format("ruled", text_wrap=True), first=1)
            page.next_row(15 * page.lines_for(meaning, "ruled", first=1) + 4)


def _anchor(function: str) -> str:
    """The defined name at which a function's entry starts."""
    return f"about_{function.removeprefix('MORT_').lower()}"


def _summaries(names: Sequence[str]) -> _Terms:
    return _Terms([(name, FUNCTIONS[name].summary) for name in names], linked=True)


def _entry(name: str) -> list[Block]:
    function = FUNCTIONS[name]
    arguments = [(argument.name, argument_help(argument)) for argument in function.arguments]
    return [
        Heading(name),
        Text(function.syntax, "note", _anchor(name)),
        Text(function.summary),
        _Terms([*arguments, ("Example", function.example)]),
    ]


def help_workbook() -> bytes:
    """The function reference as a workbook, which any host can open. It starts with an index."""
    categories = by_category(FUNCTIONS)
    lists = {
        "List of models": (
            'The models that MORT_FIT takes. =MORT_HELP("lc") gives one model in full.',
            [(name, summary) for name, summary in description_table("models").to_numpy()],
        ),
        "Templates": (
            "The workbooks that Mortality > New from template makes.",
            [(entry.title, entry.description) for entry in CATALOGUE.values()],
        ),
        "Names in examples": ("The named cells that the examples use.", [*EXAMPLE_NAMES.items()]),
    }
    contents = {category.title: category.description for category in categories}
    index: list[Block] = [
        Text("xlmort help", "title"),
        Text(
            "Data, fits and forecasts each sit in one cell, as a handle that the next formula "
            "refers to. Arguments in brackets may be left out."
        ),
        Heading("Contents"),
        Contents(contents | {title: about for title, (about, _) in lists.items()}),
        Heading("From data to an annuity in four cells"),
        _Terms(_FIRST_STEPS),
        Heading("The everyday functions"),
        _summaries(categories[EVERYDAY]),
    ]
    sheets = [Sheet("Index", _WIDTHS, index)]
    for category, names in categories.items():
        blocks: list[Block] = [Text(category.title, "title"), Text(category.description)]
        blocks += [_summaries(names), *(block for name in names for block in _entry(name))]
        sheets.append(Sheet(category.title, _WIDTHS, blocks, "detail"))
    for title, (about, rows) in lists.items():
        sheets.append(Sheet(title, _WIDTHS, [Text(title, "title"), Text(about), _Terms(rows)]))
    return render("xlmort help", sheets, {})
