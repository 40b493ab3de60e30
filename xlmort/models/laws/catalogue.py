"""All the laws by name, for code that needs a law itself and not a fit of it."""

from xlmort.models.laws.law import Law
from xlmort.models.registry import aliases_of, models_of, structure_of
from xlmort.names import choose

LAWS: dict[str, Law] = {name: structure_of(name, {}) for name in models_of("law")}


def law_named(name: object) -> Law:
    """The law that a name or an alias means."""
    return LAWS[choose(name, LAWS, "law", aliases_of(LAWS))]
