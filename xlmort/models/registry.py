"""The registry of models: each model's name, its other names, and the function that fits it."""

import inspect
import re
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from importlib import import_module
from typing import Any, Literal, NamedTuple, Unpack

from xlmort import types
from xlmort.arguments import parse_options
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.models.contract import Fit, Recipe
from xlmort.models.options import ModelOptions
from xlmort.models.window import checked_data
from xlmort.names import choose, key
from xlmort.types import Ages, YearList, Years
from xlmort.workers.blas import one_blas_thread

# What a model needs: any one population; several populations; ages that suit a law's formula;
# every age from birth; options that only the user can give; or a published standard's inputs.
Kind = Literal["general", "multi-population", "law", "whole life", "special", "standard"]


class Model(NamedTuple):
    """A model's entry in the registry.

    ``function`` fits it. It is written as "module:name" under xlmort.models, and is imported when
    it is first used. ``aliases`` are the model's other names, with commas between them.
    """

    function: str
    kind: Kind = "general"
    aliases: str = ""


# The model that is nothing until the user describes it.
DESCRIBED = "gapc"
MODELS = {
    "saint": Model("saint.model:saint"),
    "saint-original": Model("saint.model:saint_original", aliases="original saint"),
    "frailty": Model("saint.model:frailty_model", aliases="stochastic frailty"),
    "lc": Model("gapc.lee_carter:lee_carter", aliases="lee-carter, m1"),
    "cbd": Model("gapc.cbd:cbd", aliases="cairns-blake-dowd, m5"),
    "apc": Model("gapc.apc:apc", aliases="age-period-cohort, m3"),
    "rh": Model("gapc.renshaw_haberman:renshaw_haberman", aliases="renshaw-haberman, h1"),
    "m6": Model("gapc.cbd:m6"),
    "m7": Model("gapc.cbd:m7"),
    "m8": Model("gapc.cbd:m8"),
    "plat": Model("gapc.plat:plat", aliases="plat-reduced, reduced plat"),
    "plat-full": Model("gapc.plat:plat_full", aliases="full plat"),
    "stad": Model("distributions.stad:stad"),
    "c-stad": Model("distributions.c_stad:c_stad"),
    "li-lee": Model("coherent.li_lee:li_lee", "multi-population"),
    "product-ratio": Model(
        "coherent.product_ratio:product_ratio", "multi-population", "hyndman-booth-yasmeen"
    ),
    "dynamic-gompertz": Model("coherent.dynamic_gompertz:dynamic_gompertz", "multi-population"),
    "cointegrated": Model("cointegrated.model:cointegrated", "multi-population"),
    "independent": Model("groups.independent:independent", "multi-population"),
    "stratified": Model("groups.stratified:stratified", "multi-population"),
    "common-factor": Model("groups.common_factor:common_factor", "multi-population"),
    "joint-kappa": Model("groups.joint_kappa:joint_kappa", "multi-population", "joint-k"),
    "three-way": Model("groups.three_way:three_way", "multi-population"),
    "common-age-effect": Model(
        "groups.common_age_effect:common_age_effect", "multi-population", "cae"
    ),
    "augmented-common-factor": Model(
        "groups.common_factor:augmented_common_factor", "multi-population", "augmented, acf"
    ),
    "relative": Model("groups.relative:relative", "multi-population"),
    "m7-m5": Model("books.over_m7:m7_m5", "multi-population"),
    "cae-cohorts": Model("books.over_lee_carter:cae_cohorts", "multi-population", "cae+cohorts"),
    "cf-cohorts": Model("books.over_lee_carter:cf_cohorts", "multi-population", "cf+cohorts"),
    "rellc-cohorts": Model(
        "books.over_lee_carter:rellc_cohorts", "multi-population", "rellc+cohorts"
    ),
    "gravity": Model("books.gravity:gravity", "multi-population"),
    "m7-m6": Model("books.over_m7:m7_m6", "multi-population"),
    "m7-m7": Model("books.over_m7:m7_m7", "multi-population"),
    "m7-saint": Model("books.over_m7:m7_saint", "multi-population"),
    "m7-plat": Model("books.over_m7:m7_plat", "multi-population"),
    "custom-book": Model("books.custom:custom_book", "multi-population"),
    "3c-slc": Model(
        "distributions.three_component.slc:three_component_slc",
        "whole life",
        "three-component lee-carter, three-component smooth lee-carter",
    ),
    "3c-stad": Model(
        "distributions.three_component.stad:three_component_stad",
        "whole life",
        "three-component stad",
    ),
    "gompertz": Model("laws.gompertz:gompertz", "law", "smallest-ev, smallest extreme value"),
    "gamma-gompertz": Model("laws.gompertz:gamma_gompertz", "law"),
    "kannisto": Model("laws.logistic:kannisto", "law"),
    "logistic": Model("laws.logistic:logistic", "law"),
    "normal": Model("laws.normal:normal", "law"),
    "largest-ev": Model("laws.extreme_value:largest_ev", "law", "largest extreme value"),
    "min-gev": Model("laws.extreme_value:min_gev", "law", "minimal gev"),
    "max-gev": Model("laws.extreme_value:max_gev", "law", "maximal gev"),
    "weibull": Model("laws.extreme_value:weibull", "law"),
    "log-logistic": Model("laws.logistic:log_logistic", "law"),
    "log-normal": Model("laws.normal:log_normal", "law"),
    "makeham": Model("laws.gompertz:makeham", "law", "gompertz-makeham"),
    "beard": Model("laws.logistic:beard", "law"),
    "perks": Model("laws.logistic:perks", "law"),
    "siler": Model("laws.siler:siler", "law"),
    "heligman-pollard": Model("laws.heligman_pollard:heligman_pollard", "law"),
    "lc-coding": Model("causes.lc_coding:lc_coding", "special", "lee-carter coding"),
    DESCRIBED: Model("gapc.custom:custom_gapc", "special"),
    "ag": Model("standards.ag:ag", "standard"),
    "fsa-benchmark": Model("standards.fsa_benchmark:fsa_benchmark", "standard", "fsa"),
    "apci": Model("standards.apci:apci", "standard", "age-period-cohort improvement"),
    "rpec": Model("standards.rpec:rpec", "standard"),
}


def models_of(kind: Kind) -> tuple[str, ...]:
    """The names of the models of one kind, in the registry's order."""
    return tuple(name for name, model in MODELS.items() if model.kind == kind)


def aliases_of(names: Iterable[str]) -> dict[str, str]:
    """Map each alias of the named models to the model's registered name."""
    return {alias: name for name in names for alias in MODELS[name].aliases.split(", ") if alias}


# What a drop-down offers for one population. The two coherent models fit its sexes together.
OFFERED_MODELS = (
    *models_of("general"),
    "li-lee",
    "product-ratio",
    *models_of("law"),
    *models_of("whole life"),
)
# The published projections are no models' names, since a refit is not the published table.
_PUBLISHED = {
    "ag": "'ag; version=AG2024', or another version",
    "iabe": "'ag; version=IABE'",
    "cmi": "'apci', which is only in its manner",
    **dict.fromkeys(("mp", "scalemp"), "'rpec; version=2021', or another version"),
}
_WINDOW = ("ages", "years", "exclude_years")


def model_name(model: str) -> str:
    """A model's registered name."""
    if key(model) in ("rhm", "m2"):
        raise InputError(
            f"{model} is Renshaw-Haberman with a modulated cohort: write 'rh; modulated=yes'."
        )
    if key(model) not in MODELS and (hint := _PUBLISHED.get(re.sub(r"[\d|]", "", key(model)))):
        raise InputError(f"{model} is a published projection. For a refit, write {hint}.")
    if "=" in str(model):
        raise InputError(
            f"cannot read the model {model!r}. Put a semicolon before each option, as in "
            "'m7; link=logit; clip=3'."
        )
    return model if model in MODELS else choose(model, MODELS, "model", aliases_of(MODELS))


def fitting_function(model: str) -> Callable[..., Fit]:
    """The function that fits a model. Its keyword arguments are the model's options."""
    module, function = MODELS[model_name(model)].function.split(":")
    return getattr(import_module(f"xlmort.models.{module}"), function)


def option_names(model: str) -> tuple[str, ...]:
    """The options that a model takes, beyond the data, ages, years and excluded years."""
    return _keywords(fitting_function(model))


@cache
def _keywords(function: Callable[..., Fit]) -> tuple[str, ...]:
    return tuple(
        name for name in list(inspect.signature(function).parameters)[1:] if name not in _WINDOW
    )


def structure_of(model: str, options: Mapping[str, Any]) -> Any:
    """The terms or the law that a model describes to its family's fitting function, if it does.

    Options that are not the model's own are passed over, as they do not change its structure.
    """
    describe = getattr(fitting_function(model), "structure_of", None)
    if describe is None:
        return None
    accepted = inspect.signature(describe).parameters
    return describe(**{name: value for name, value in options.items() if name in accepted})


def has_cohort_term(model: str, options: Mapping[str, Any]) -> bool:
    """Whether the options for a cohort term's forecast apply to a model."""
    # Only the age-period-cohort models take clip.
    if "clip" not in option_names(model):
        return False
    try:
        structure = structure_of(model, options)
        return bool(structure and structure.cohort)
    except InputError:
        # Fitting it will say what is wrong.
        return False


def checked_options(model: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """The options under their proper names, refusing any that the model does not take."""
    accepted, what = option_names(model), f"{model_name(model)} option"
    if "reference" in options and "reference" not in accepted:
        raise InputError(f"{model_name(model)} takes no reference population; leave it out.")
    if misplaced := [name for name in options if key(name) in map(key, _WINDOW)]:
        raise InputError(f"{misplaced[0]} is an argument of its own, not an option of the model.")
    named = {n if n in accepted else choose(n, accepted, what): v for n, v in options.items()}
    if len(named) < len(options):
        raise InputError(f"an option is given twice among {', '.join(options)}.")
    return named


def specified(model: Any) -> tuple[str, dict[str, Any]]:
    """A model's name and the options that come with it, as text or as a dict.

    >>> specified("Lee-Carter; terms=2")
    ('lc', {'terms': 2.0})
    >>> specified({"period": "1, linear"})
    ('gapc', {'period': '1, linear'})
    """
    if isinstance(model, Mapping):
        options = dict(model)
        name = model_name(str(options.pop("model", DESCRIBED)))
    elif isinstance(model, str):
        first, _, rest = model.partition(";")
        name, options = model_name(first.strip()), parse_options(rest)
    else:
        raise InputError(f"model must be a name, such as 'lc', not a {type(model).__name__}.")
    return name, checked_options(name, options)


def fit(
    model: types.Model,
    data: Experience,
    ages: Ages | None = None,
    years: Years | None = None,
    reference: Experience | None = None,
    exclude_years: YearList | None = None,
    **options: Unpack[ModelOptions],
) -> Fit:
    """Fit a mortality model.

    ``describe_model()`` lists the models, and ``describe_model("lc")`` gives one model's formula,
    constraints, source and options.

    model: The model's name, such as "saint", "lc" or "m7", with any options after a semicolon. In
        a sheet it may be a range that describes your own model.
    data: The population to model.
    ages: The ages to fit, as (20, 100) or "20-100". Each model has its own default.
    years: The years to fit, likewise.
    reference: A large population whose trend the data follow, for the models that take one.
    exclude_years: Years that get no weight, as [2020, 2021] or "2020-21".
    options: The model's own options, which its page in the manual lists. In a sheet, a range of
        names and values, or text such as "link=logit; clip=3".
    """
    name, with_name = specified(model)
    data = checked_data(data)
    after_name: dict[str, Any] = dict(options)
    if reference is not None:
        after_name["reference"] = checked_data(reference, "reference").named_if_nameless(
            "the reference"
        )
    if twice := [option for option in after_name if key(option) in map(key, with_name)]:
        raise InputError(f"the option {twice[0]} is given twice, with the model and after it.")
    arguments = with_name | checked_options(name, after_name)
    arguments |= {"ages": ages, "years": years, "exclude_years": exclude_years}
    with one_blas_thread():
        fitted = fitting_function(name)(data, **arguments)
    # Set here, before anyone else has seen the Fit, so that no model has to remember its own call.
    object.__setattr__(fitted, "recipe", Recipe(fit, name, arguments))
    return fitted
