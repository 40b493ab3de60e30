"""Write the manual's two generated pages: the cell functions, and the models."""

import textwrap
from pathlib import Path

import xlmort as xm
from xlmort.models.registry import MODELS
from xlmort.sheet.functions.reference import reference_page

DOCS = Path(__file__).parents[1] / "docs"
# Each package of models, with its heading and the page that explains it at length.
FAMILIES = {
    "saint": ("SAINT", "saint.md"),
    "gapc": ("Age-period-cohort models", "gapc.md"),
    "coherent": ("Coherent models", "coherent.md"),
    "cointegrated": ("Cointegrated models", "cointegration.md"),
    "groups": ("Models of socio-economic groups", "groups.md"),
    "books": ("Book models", "basis-risk.md"),
    "laws": ("Mortality laws", "laws.md"),
    "distributions": ("Models of the distribution of deaths", "distributions.md"),
    "distributions.three_component": ("Three-component models", "three-components.md"),
    "causes": ("Changes in the coding of causes", "coding-changes.md"),
    "standards": ("Standard projections", None),
}
# The models that have a page to themselves, in a family that has none.
MODEL_PAGES = {"ag": "ag.md", "fsa-benchmark": "fsa.md", "apci": "apci.md", "rpec": "rpec.md"}
_WIDTH = 100
# An option's name, its default and its help.
Option = tuple[str, str, str]


def models_page() -> str:
    """The page of all the models, as Markdown, from what ``describe_model`` says of each."""
    families: dict[str, list[str]] = {package: [] for package in FAMILIES}
    for name, model in MODELS.items():
        package = model.function.partition(":")[0].rpartition(".")[0]
        families.setdefault(package, []).append(name)
    headings = {package: FAMILIES.get(package, ("Other models", None)) for package in families}
    lines = [
        "# Model reference",
        "",
        *_paragraph(
            "`build/reference.py` makes this page from the models' docstrings. "
            '`xm.describe_model("lc")` and `=MORT_HELP("lc")` give the same text. Options go after '
            'the model\'s name, as in `"m7; link=logit; clip=3"`, or in Python as keywords. '
            "`ages`, `years`, `reference` and `exclude_years` are arguments of `fit` itself. Where "
            "a table shows no default, the help says what happens without the option."
        ),
        "| Family | Models |",
        "|---|---|",
    ]
    for package, names in families.items():
        if names:
            links = ", ".join(f"[`{name}`](#{name})" for name in names)
            lines.append(f"| {headings[package][0]} | {links} |")
    lines.append("")
    for package, names in families.items():
        if names:
            lines += _family(*headings[package], names)
    return "\n".join(lines)


def _family(heading: str, page: str | None, names: list[str]) -> list[str]:
    """A family's section. Options that are the same in all its models are listed once."""
    reports = {name: xm.describe_model(name) for name in names}
    options: dict[str, list[Option]] = {
        name: [(option, default, text) for option, default, text in report.table("options").values]
        for name, report in reports.items()
    }
    shared = [
        option
        for option in options[names[0]]
        if len(names) > 1 and all(option in listed for listed in options.values())
    ]
    # A heading that is only a model's name would take that model's anchor.
    lines = [f"## {heading}" if heading.lower() not in MODELS else f"## The {heading} models", ""]
    if page:
        lines += [f"[The family's own page]({page}) has examples and more detail.", ""]
    if shared:
        lines += ["Every model of this family takes these options:", "", *_table(shared)]
    for name, report in reports.items():
        parts = {part: str(text) for part, text in report.headlines.items()}
        lines += [f"### {name}", "", *_paragraph(parts["summary"])]
        if name in MODEL_PAGES:
            lines += [f"[Its own page]({MODEL_PAGES[name]}) has examples and more detail.", ""]
        for paragraph in parts["details"].splitlines():
            lines += _paragraph(paragraph)
        lines += [textwrap.indent(parts["formula"], "    "), ""]
        for part in ("constraints", "source", "aliases"):
            if parts[part]:
                lines += _paragraph(f"**{part.capitalize()}.** {parts[part]}")
        lines += _table([option for option in options[name] if option not in shared])
    return lines


def _paragraph(text: str) -> list[str]:
    lines = textwrap.wrap(text, _WIDTH, break_on_hyphens=False, break_long_words=False)
    # Markdown would take a line that starts with a sign for the start of a list.
    return [*(f"\\{line}" if line.startswith(("- ", "+ ", "* ")) else line for line in lines), ""]


def _table(options: list[Option]) -> list[str]:
    if not options:
        return []
    rows = (
        " | ".join([f"`{name}`", default and f"`{default}`", text.replace("|", "\\|")])
        for name, default, text in options
    )
    return ["| Option | Default | Meaning |", "|---|---|---|", *(f"| {row} |" for row in rows), ""]


if __name__ == "__main__":
    for file, text in (("functions.md", reference_page()), ("models.md", models_page())):
        (DOCS / file).write_text(text, encoding="utf-8", newline="\n")
