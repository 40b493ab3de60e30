"""The models to be compared, and fitting them all to the same cells."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from xlmort.arguments import span, whole_number
from xlmort.arrays import Floats
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.models import registry
from xlmort.models.contract import Fit
from xlmort.models.diagnostics import Diagnostics
from xlmort.models.standards.apci_projection import OVERLAY_START
from xlmort.models.standards.deterministic import DeterministicFit
from xlmort.models.weights import default_ages, weight_table, weighted_window
from xlmort.models.window import Window, closed_ages
from xlmort.names import choose

MOST_MODELS = 30
# Options that decide which cells count. A model without them has those cells blanked instead.
_WEIGHTING = ("clip", "exclude_cohorts", "weights")


@dataclass(frozen=True, eq=False)
class Entrant:
    """One model in a comparison, with its data and options.

    The options include the ages, the years and any reference. ``method_options`` holds a standard's
    own weights by year, which are part of its method and do not decide which cells count.
    ``replaced_defaults`` names the ages and years of a standard, if common ones replace its own.
    """

    label: str
    model: str
    data: Experience
    options: Mapping[str, Any]
    method_options: Mapping[str, Any] = field(default_factory=dict)
    replaced_defaults: tuple[str, ...] = field(default=(), kw_only=True)

    def fit(self, until: int | None = None) -> Fit:
        """Fit the model to all the years, or as it would have been when ``until`` was the last."""
        data, options = self.data, dict(self.options)
        if until is not None:
            data = data.select(years=(0, until))
            if options.get("years") is not None:
                options["years"] = span(options["years"], "years")[0], until
            for name, value in self.options.items():
                if isinstance(value, Experience):
                    options[name] = value.select(years=(0, until))
            if until < OVERLAY_START:
                # Before the pandemic, there was no overlay to fit.
                options.pop("half_life", None)
        if "clip" not in registry.option_names(self.model):
            data = _blanked(data, options, {name: options.pop(name, None) for name in _WEIGHTING})
        return registry.fit(self.model, data, **options, **self.method_options)

    def cells_to_score(self) -> Window:
        """The cells that a backtest scores: those with weight, and the clipped corners too."""
        return _window(self.data, self.options, {**self.options, "clip": 0})

    def with_clip(self, clip: int) -> "Entrant":
        """The same entrant with this clip, unless its options already give one."""
        return (
            self
            if "clip" in self.options
            else replace(self, options={**self.options, "clip": clip})
        )


def _window(data: Experience, options: Mapping[str, Any], weighting: Mapping[str, Any]) -> Window:
    return weighted_window(
        data,
        options.get("ages"),
        options.get("years"),
        options.get("exclude_years"),
        weights=weighting.get("weights"),
        clip=whole_number(weighting.get("clip") or 0, "clip", 0, 100),
        exclude_cohorts=weighting.get("exclude_cohorts"),
    )


def _blanked(
    data: Experience, options: Mapping[str, Any], weighting: Mapping[str, Any]
) -> Experience:
    """The data with no exposure in the cells that are to have no weight."""
    if (
        weighting["weights"] is None
        and weighting["exclude_cohorts"] is None
        and not weighting["clip"]
    ):
        return data
    window = _window(data, options, weighting)
    if not np.isin(window.weights, (0, 1)).all():
        raise InputError("this model takes no weights but 0 and 1.")
    kept = np.ones(data.deaths.shape, dtype=np.bool_)
    places = np.ix_(
        np.arange(len(kept)), window.years - data.years[0], data.ages.searchsorted(window.ages)
    )
    kept[places] = (window.exposure > 0) | ~window.weighted[:, None]
    return replace(data, deaths=data.deaths * kept, exposure=data.exposure * kept)


def entrants_of(
    models: Any, data: Experience | None, window: Mapping[str, Any], options: Mapping[str, Any]
) -> list[Entrant]:
    """Make the entrants from models' names or from Fits.

    With names, ``window`` holds the ages, years, reference and excluded years, and each of the
    ``options`` goes to the models that take it.
    """
    labelled = labelled_models(models)
    if all(isinstance(model, Fit) for model in labelled.values()):
        if data is not None or options or any(value is not None for value in window.values()):
            raise InputError(
                "fitted models bring their own data, ages, years and options; leave those out."
            )
        return [_from_fit(label, fit) for label, fit in labelled.items()]
    if not isinstance(data, Experience) or any(isinstance(m, Fit) for m in labelled.values()):
        raise InputError("give either models by name, with data from read, or fitted models alone.")

    specified = {label: registry.specified(model) for label, model in labelled.items()}
    taken = {name for model, _ in specified.values() for name in registry.option_names(model)}
    shared = {
        choose(name, sorted(taken | set(_WEIGHTING)), "option"): v for name, v in options.items()
    }
    if (reference := window["reference"]) is not None:
        if "reference" not in taken or not isinstance(reference, Experience):
            raise InputError(
                "a reference must come from read, and needs a model that takes one, such as saint."
            )
        shared["reference"] = reference
    common = _common_window(data, reference or data, window)
    if shared.get("weights") is not None:
        # With its labels, it still fits when later years are cut off.
        shared["weights"] = weight_table(
            shared["weights"], data.select(common["ages"], common["years"])
        )
    entrants = []
    for label, (model, given) in specified.items():
        model_options, method_options = _method_options_apart(model, given)
        chosen = common | _taken_by(model, model_options, shared) | model_options
        replaced: tuple[str, ...] = ()
        if model in registry.models_of("standard"):
            replaced = tuple(name for name in ("ages", "years") if name not in model_options)
        entrants.append(
            Entrant(label, model, data, chosen, method_options, replaced_defaults=replaced)
        )
    return entrants


def _method_options_apart(
    model: str, options: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """A model's options without a standard's own weights by year; and those weights."""
    others = dict(options)
    if model in registry.models_of("standard") and "weights" in others:
        return others, {"weights": others.pop("weights")}
    return others, {}


def _taken_by(
    model: str, model_options: Mapping[str, Any], shared: Mapping[str, Any]
) -> dict[str, Any]:
    """The shared options that apply to this model."""
    names = {*registry.option_names(model), *_WEIGHTING}
    if not registry.has_cohort_term(model, model_options):
        names -= {"cohort_order", "cohort_curve"}
    return {name: value for name, value in shared.items() if name in names}


def _common_window(
    data: Experience, large: Experience, window: Mapping[str, Any]
) -> dict[str, Any]:
    """The ages and years for all the models.

    They are always spelt out, since the models' defaults differ.
    """
    ages, years = window["ages"], window["years"]
    if ages is None:
        limits = (
            default_ages(data, static=False),
            *(closed_ages(d, bands=True) for d in (data, large)),
        )
        ages = max(low for low, _ in limits), min(high for _, high in limits)
    if years is None:
        years = int(max(data.years[0], large.years[0])), int(data.years[-1])
    return {"ages": ages, "years": years, "exclude_years": window["exclude_years"]}


def _from_fit(label: str, fit: Fit) -> Entrant:
    data, recipe = fit.window.data, fit.recipe
    window = {"ages": (int(data.ages[0]), int(data.ages[-1]))} if not fit.reference else {}
    options, method_options = _method_options_apart(recipe.model, recipe.options)
    options |= {**window, "clip": fit.window.clip}
    if (weights := comparable_diagnostics(fit).window.weight_table) is not None:
        options["weights"] = weights
    return Entrant(label, recipe.model, data, options, method_options)


def comparable_diagnostics(fit: Fit) -> Diagnostics:
    """A fit's goodness of fit to the observed cells, without a standard's weights or cleaning."""
    return fit.comparable_diagnostics if isinstance(fit, DeterministicFit) else fit.diagnostics


def labelled_models(models: Any) -> dict[str, Any]:
    """The models by label.

    A dict gives its own labels, and text with no options in it may list several models.
    """
    if isinstance(models, Mapping):
        pairs = [(str(label), model) for label, model in models.items()]
    else:
        if isinstance(models, str) and "=" not in models:
            models = [name for name in models.split(",") if name.strip()]
        listed = (
            models if isinstance(models, Iterable) and not isinstance(models, str) else [models]
        )
        pairs = [(_label(model), model) for model in listed]
    if not 0 < len(pairs) <= MOST_MODELS:
        raise InputError(
            f"give 1 to {MOST_MODELS} models, such as 'lc, cbd, apc'; not {len(pairs)}."
        )
    labelled: dict[str, Any] = {}
    for label, model in pairs:
        if label in labelled and isinstance(model, str):
            raise InputError(f"the model {label!r} is listed twice.")
        labelled[f"{label} ({len(labelled) + 1})" if label in labelled else label] = model
    return labelled


def _label(model: Any) -> str:
    if isinstance(model, Fit):
        return model.model
    return model.strip() if isinstance(model, str) else registry.specified(model)[0]


def fit_all(entrants: list[Entrant]) -> tuple[list[Entrant], dict[str, Fit | str]]:
    """Fit every entrant, with the largest clip that any of them needs.

    Returns the entrants with that clip, and by label each one's Fit or the reason it has none.
    """
    fits = {entrant.label: _attempt(entrant) for entrant in entrants}
    if not (clips := [fit.window.clip for fit in fits.values() if isinstance(fit, Fit)]):
        raise InputError(f"{entrants[0].label}: {fits[entrants[0].label]}")
    entrants = [entrant.with_clip(max(clips)) for entrant in entrants]
    for entrant in entrants:
        fit = fits[entrant.label]
        if isinstance(fit, Fit) and fit.window.clip != entrant.options["clip"]:
            fits[entrant.label] = _attempt(entrant)
    return entrants, fits


def _attempt(entrant: Entrant) -> Fit | str:
    try:
        return entrant.fit()
    except InputError as error:
        return str(error)


def refuse_mixed(fits: Mapping[str, Fit]) -> None:
    """Refuse fits to different cells or with different links, whose likelihoods do not compare."""
    columns = ["year", "age", "deaths", "exposure", "weight"]

    def cells_of(fit: Fit) -> Floats:
        rates = comparable_diagnostics(fit).tables()["rates"]()
        return rates.query("weight > 0")[columns].to_numpy()

    (first, one), *others = fits.items()
    cells = cells_of(one)
    for label, other in others:
        if other.link != one.link:
            raise InputError(
                f"{first} has the {one.link} link and {label} the {other.link}, so their "
                "likelihoods cannot be compared. Use one link; backtest takes any mixture."
            )
        other_cells = cells_of(other)
        if other.window.data.strata != one.window.data.strata or not np.array_equal(
            cells, other_cells
        ):
            raise InputError(
                f"{first} and {label} are fitted to different cells ({len(cells):,} and "
                f"{len(other_cells):,}), so their likelihoods cannot be compared. Give them the "
                "same data, ages, years, clip and weights."
            )
