"""The data and settings that an update's basis is made from, and fitting the model to them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from xlmort.arguments import Span, year_set
from xlmort.data.combining import pool
from xlmort.data.experience import Experience
from xlmort.data.extracts.records import Records
from xlmort.data.records import exposures
from xlmort.errors import InputError
from xlmort.models.contract import Fit
from xlmort.models.registry import fit, option_names
from xlmort.models.saint.model import DEFAULT_AGES, default_years
from xlmort.models.window import closed_ages
from xlmort.names import runs
from xlmort.strata import labels
from xlmort.studies.annual_update.method import METHOD_SETTINGS, PLAIN, Method, unfaded_refusal
from xlmort.studies.annual_update.scheme_inputs import NO_SCHEME, SchemeInputs
from xlmort.studies.annual_update.setting_checks import model_options
from xlmort.studies.annual_update.settings import AUTOMATIC, BASIS_SETTINGS, complete, stated
from xlmort.studies.annual_update.study_period import period_until


def automatic_gain(settings: Mapping[str, Any], summary: Mapping[str, Any]) -> float | None:
    """The spread's gain from a fit's summary, if it has one and the settings left it open."""
    if settings["spread_gain"] not in AUTOMATIC:
        return None
    return summary.get("spread gain for the filtered jump-off")


@dataclass(frozen=True, eq=False)
class Inputs:
    """The data, reference and settings of a basis. The data end with the last year to fit.

    ``held_gain`` is a spread gain that was chosen already, to use in place of choosing one.
    ``scheme`` holds any member records, standard table and scale, with which there may be no data.
    """

    data: Experience | None
    reference: Experience | None
    settings: Mapping[str, Any]
    held_gain: float | None = None
    scheme: SchemeInputs = NO_SCHEME

    @property
    def base(self) -> str:
        """The kind of base table, one of BASES, which the inputs decide if the settings do not."""
        if chosen := stated(self.settings, "base"):
            return str(chosen)
        has_records = self.scheme.records is not None
        if self.scheme.standard is None:
            return "model"
        return "calibrated" if has_records else "table"

    @property
    def improvements(self) -> str:
        """The kind of improvements, one of IMPROVEMENTS, which the inputs may decide too."""
        if (chosen := self.settings.get("improvements", "auto")) not in AUTOMATIC:
            return str(chosen)
        if self.scheme.scale is not None:
            return "scale"
        standard = self.scheme.standard if self.uses_standard else None
        return "table" if standard and not standard.extent.by_age_alone else "model"

    @property
    def uses_standard(self) -> bool:
        """Whether the base table comes from a standard table that was given."""
        return self.base != "model" and self.scheme.standard is not None

    @property
    def fits_model(self) -> bool:
        """Whether the model is fitted, for the base table, the standard or the improvements."""
        return not self.uses_standard or self.improvements == "model"

    @property
    def model_alone(self) -> bool:
        """Whether the basis is the model's own forecast, with nothing changed."""
        converging = stated(self.settings, "long_term_rate") is not None
        return self.base == "model" and self.improvements == "model" and not converging

    @property
    def is_scheme(self) -> bool:
        """Whether it has records or a kind of basis that the first release did not have."""
        return self.scheme.records is not None or not self.model_alone

    @property
    def study_period(self) -> str | None:
        """The years or dates in which the records' deaths are counted, if there are any."""
        period, records = stated(self.settings, "study_period"), self.scheme.records
        return None if period is None or records is None else period_until(period, records.date)

    @property
    def studies_records(self) -> bool:
        """Whether the records' deaths are set against a standard table."""
        return self.base != "model" and self.study_period is not None

    @cached_property
    def population(self) -> Experience:
        """What the model is fitted to: the data, or else the records' deaths or the reference."""
        records = self.scheme.records
        if self.data is not None:
            return self.data
        if self.base == "model" and records is not None:
            lives = _deaths_and_exposures(records, self.study_period)
            # A scheme nearly always has a few members who are older than a reference's ages.
            if self.reference and self.leans:
                return lives.select(ages=closed_ages(self.reference))
            return lives
        if self.base != "model" and self.reference is not None:
            return self.reference
        if self.base == "model":
            raise InputError(
                "there is nothing to make a basis from. Give deaths and exposures as the data, or "
                "member records, or a standard table."
            )
        if self.scheme.standard is None:
            raise InputError(f"Base table is {self.base}, so give a standard table.")
        raise InputError(
            "the standard table needs improvements. Give a scale, or a reference population to fit "
            "them to, or set Improvements to none."
        )

    @property
    def leans(self) -> bool:
        """Whether the model takes a reference."""
        return "reference" in option_names(self.settings["model"])

    @property
    def has_spread(self) -> bool:
        """Whether the model is fitted as a spread over the reference."""
        only_reference = self.data is None and self.base != "model"
        return self.leans and self.reference is not None and not only_reference

    @cached_property
    def method(self) -> Method:
        """The spread and the treatment of shock years that the model is fitted with."""
        return Method.of(complete(self.settings), self.has_spread)

    def by_method_of(self, earlier: "Inputs") -> "Inputs | None":
        """These inputs with an earlier update's method, or None if the method has not changed."""
        if not (self.fits_model and earlier.fits_model):
            return None
        old, new = complete(earlier.settings), complete(self.settings)
        before = Method.of(old, self.has_spread)
        # Shock years that only get no weight are an ordinary setting.
        if replace(before, unweighted=()) == replace(self.method, unweighted=()):
            return None
        return replace(self, settings=new | {name: old[name] for name in METHOD_SETTINGS})

    @cached_property
    def identity(self) -> tuple[object, ...]:
        """A value that is equal for any inputs that give the same basis."""
        reference = self.reference.fingerprint() if self.reference and self.leans else None
        settings = map(complete(self.settings).get, BASIS_SETTINGS)
        return self.population.fingerprint(), reference, self.held_gain, *settings

    def fit(self, data: Experience | None = None) -> Fit:
        """Fit the model to these data, or to others in their place."""
        settings, data = self.settings, data or self.population
        self._check_method()
        reference = self.reference if self.has_spread else None
        ages, years = self._spans(data, reference or data)
        options = model_options(settings) | self.method.options()
        if self.held_gain is not None and self.method.spread == PLAIN:
            options["spread_gain"] = self.held_gain
        excluded = self.method.excluded(settings["exclude_years"])
        return fit(settings["model"], data, ages, years, reference, excluded, **options)

    def _check_method(self) -> None:
        """Refuse a spread or shock years that do not go with these data."""
        settings = complete(self.settings)
        if settings["spread"] not in ("auto", PLAIN) and not self.has_spread:
            raise InputError(
                f"Spread is {settings['spread']}, which needs both your own data and a reference "
                "population. Give them, or set Spread to auto."
            )
        if refusal := unfaded_refusal(settings, self.method):
            raise InputError(refusal)
        both = set(self.method.fading).intersection(year_set(settings["exclude_years"], "years"))
        # A scheme's excluded years also serve the study of its records, or a projection.
        if both and self.base == self.improvements == "model" and self.scheme.records is None:
            raise InputError(
                f"Excluded years and Shock years both list {runs(both)}. A shock year needs its "
                "deaths, so take it out of Excluded years."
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


def _deaths_and_exposures(records: Records, period: str | None) -> Experience:
    """The records' deaths and exposures by lives, for a model to be fitted to."""
    if period is None or " to " in period:
        raise InputError(
            "to fit the model to member records, give Study period as the whole calendar years in "
            "which they hold every death, such as 2015-2024. Or give a standard table to calibrate."
        )
    lives = exposures(records, period)
    if len(lives.strata) == len(lives.sexes):
        return lives
    return pool([lives.select(group=group) for group in labels(lives.strata, "group")])
