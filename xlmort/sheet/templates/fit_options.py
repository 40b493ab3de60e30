"""The inputs that choose how a live template's fit treats a pandemic, and a reference."""

from collections.abc import Sequence

from xlmort.models.registry import option_names
from xlmort.sheet.layout.book import Block
from xlmort.sheet.layout.live import Sentence, Workings
from xlmort.sheet.layout.text import Field
from xlmort.sheet.templates.blocks import text_field
from xlmort.sheet.templates.following import following

_FIRST_SHOCK, _SHOCK_YEARS, _EXCLUDED_YEARS = 2020, "2020-22", "2020-21"
_POPULATION_KIND = Field(
    "population_kind",
    "Fund or country?",
    "fund",
    "Are your data a pension fund's or an insurer's, or those of a whole country?",
    ("fund", "country"),
)
_REFERENCE_KIND = Field(
    "reference_kind",
    "Pool or country?",
    "pool",
    "Is the reference a pool of countries, or one country? It matters only for a country's data.",
    ("pool", "country"),
)
_SPREAD = Field(
    "spread",
    "Spread",
    None,
    "How SAINT forecasts your data against the reference: national for a country against a pool, "
    "and otherwise fund. plain takes no shock years.",
    ("fund", "national", "plain"),
)
_SHOCKS = text_field(
    "shock_years", "Shock years", "Years whose excess deaths SAINT lets fade, as after a pandemic."
)
_EXCLUDED = text_field("excluded", "Excluded years", "Years with no weight in the fit, or none.")


def takes(option: str, models: Sequence[str]) -> str:
    """A formula for whether the input ``model`` is one of those models that take an option."""
    tests = (f'model = "{model}"' for model in models if option in option_names(model))
    return f"OR({', '.join(tests)})"


def fit_options(models: Sequence[str], last_year: str, has_reference: str = "") -> list[Block]:
    """The inputs, with the names ``excluded`` and ``fit_options`` to give to MORT_FIT.

    If the data reach the pandemic, its years are shock years for a model that takes those, and are
    otherwise excluded. ``last_year`` is a formula for the last year of data. ``has_reference`` is a
    formula too, if the template has a sheet for a reference.
    """
    pandemic = f"{last_year} >= {_FIRST_SHOCK}"
    fades = [pandemic, takes("shock_years", models)]
    options = 'IF(LEN(shock_years) = 0, "", "shock_years=" & shock_years)'
    inputs: list[Block] = []
    if has_reference:
        national = 'AND(population_kind = "country", reference_kind = "pool")'
        # The book models have an option called spread too, but with other choices.
        applies = f"AND({has_reference}, {takes('fund_volatility', models)})"
        spread = f'IF({applies}, IF({national}, "national", "fund"), "")'
        inputs += [_POPULATION_KIND, _REFERENCE_KIND, following(_SPREAD, spread, "those answers")]
        fades.append(f'NOT(AND({has_reference}, spread = "plain"))')
        options = f'IF(LEN(spread) = 0, "", "spread=" & spread & "; ") & {options}'
    shocks = f'IF(AND({", ".join(fades)}), "{_SHOCK_YEARS}", "")'
    excluded = f'IF(AND({pandemic}, LEN(shock_years) = 0), "{_EXCLUDED_YEARS}", "")'
    return [
        *inputs,
        following(_SHOCKS, shocks, "the data and the model"),
        following(_EXCLUDED, excluded, "the data and the model"),
        Workings([Sentence("fit_options", f"={options}", "caption", 1)]),
    ]
