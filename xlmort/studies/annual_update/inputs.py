"""The data and settings that an update's basis is made from, and fitting the model to them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from xlmort.arguments import Span
from xlmort.data.experience import Experience
from xlmort.models.contract import Fit
from xlmort.models.registry import fit, option_names
from xlmort.models.saint.model import DEFAULT_AGES, default_years
from xlmort.models.window import closed_ages
from xlmort.studies.annual_update.settings import AUTOMATIC, BASIS_SETTINGS, model_options


def automatic_gain(settings: Mapping[str, Any], summary: Mapping[str, Any]) -> float | None:
    """The spread's gain from a fit's summary, if it has one and the settings left it open."""
    if settings["spread_gain"] not in AUTOMATIC:
        return None
    return summary.get("spread gain for the filtered jump-off")


@dataclass(frozen=True, eq=False)
class Inputs:
    """The data, reference and settings of a basis. The data end with the last year to fit.

    ``held_gain`` is a spread gain that was chosen already, to use in place of choosing one.
    """

    data: Experience
    reference: Experience | None
    settings: Mapping[str, Any]
    held_gain: float | None = None

    @property
    def leans(self) -> bool:
        """Whether the model takes a reference."""
        return "reference" in option_names(self.settings["model"])

    @cached_property
    def identity(self) -> tuple[object, ...]:
        """A value that is equal for any inputs that give the same basis."""
        reference = self.reference.fingerprint() if self.reference and self.leans else None
        settings = (self.settings[name] for name in BASIS_SETTINGS)
        return self.data.fingerprint(), reference, self.held_gain, *settings

    def fit(self, data: Experience | None = None) -> Fit:
        """Fit the model to these data, or to others in their place."""
        settings, reference = self.settings, self.reference if self.leans else None
        ages, years = self._spans(data or self.data, reference or data or self.data)
        options = model_options(settings)
        if self.held_gain is not None:
            options["spread_gain"] = self.held_gain
        return fit(
            settings["model"],
            data or self.data,
            ages,
            years,
            reference,
            settings["exclude_years"],
            **options,
        )

    def _spans(self, data: Experience, large: Experience) -> tuple[Span | None, Span | None]:
        """The ages and years to fit; None leaves both ends to the model."""
        first_age, last_age, first_year = (
            self.settings[name] for name in ("first_age", "last_age", "first_year")
        )
        youngest, oldest = closed_ages(large)
        ages = (
            max(DEFAULT_AGES[0], youngest) if first_age in AUTOMATIC else first_age,
            min(DEFAULT_AGES[1], oldest) if last_age in AUTOMATIC else last_age,
        )
        usual, last = default_years(data, large)
        years = usual if first_year in AUTOMATIC else first_year, last
        # A model that takes no reference would start from the first year of data, not 1970.
        left = first_year in AUTOMATIC and self.leans
        return (
            None if first_age in AUTOMATIC and last_age in AUTOMATIC else ages,
            None if left else years,
        )
