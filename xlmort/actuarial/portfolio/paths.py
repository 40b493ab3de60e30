"""The liability on each path of a simulation, including one with very many groups.

A calibrated basis may have a hundred groups whose rates move almost together. Simulating each of
them would take minutes. So the groups are blended into a few classes, and the exact central
liability is multiplied by each path's relative change in the liability on those classes.

A class's log rates are, on every path, a weighted mean of those of its groups. The weights are the
groups' effects on the liability, so the groups' own uncertainty is kept to first order.
"""

from dataclasses import replace

import numpy as np

from xlmort.actuarial.portfolio.central import Central, value_centrally
from xlmort.actuarial.portfolio.holdings import Holdings
from xlmort.arrays import Floats, Ints
from xlmort.projection.process import blended
from xlmort.projection.simulation import Simulation
from xlmort.strata import Stratum
from xlmort_core import portfolio as core

# With no more strata than this in use, each is simulated by itself.
MOST_STRATA = 12
# The members of each sex make this many classes, by their mortality at this age. Groups that only
# spouses belong to make one more.
_CLASSES, _RANKING_AGE = 3, 70
_LIGHTER = 0.95


def value_on_paths(holdings: Holdings, simulation: Simulation) -> tuple[Central, Floats]:
    """The central valuation of holdings that are on the central path, and each path's liability."""
    married = holdings.terms[core.SHARE] > 0
    used = np.union1d(holdings.strata[0], holdings.strata[1, married])
    one_class = np.eye(1, len(simulation.extent.strata))
    if used.size <= MOST_STRATA or blended(simulation.process, one_class) is None:
        central = value_centrally(holdings, for_paths=True)
        assert central.query is not None
        return central, simulation.answer(central.query)[:, 0]

    central = value_centrally(holdings)
    classes, weights = _classes(holdings, central.values, used)
    process = blended(simulation.process, weights)
    assert process is not None
    sexes = (simulation.extent.strata[int(row.argmax())].sex for row in weights)
    strata = tuple(Stratum(sex, f"class {i + 1}") for i, sex in enumerate(sexes))
    extent = replace(simulation.extent, strata=strata, rating=None)
    few = replace(simulation, extent=extent, process=process, warnings=())
    on_classes = replace(holdings, basis=few.central(), strata=classes[holdings.strata])
    approximate = value_centrally(on_classes, for_paths=True)
    assert approximate.query is not None
    scale = central.liability / (approximate.liability or 1.0)
    return central, scale * few.answer(approximate.query)[:, 0]


def _classes(holdings: Holdings, values: Floats, used: Ints) -> tuple[Ints, Floats]:
    """The class of each stratum, and the strata's weights in the classes, classes by strata."""
    extent, effects = holdings.basis.extent, _effects(holdings, values)[used]
    age = max(_RANKING_AGE - extent.first_age, 0)
    levels = holdings.basis.rates[used, holdings.year, age]
    men = np.array([extent.strata[i].sex == "male" for i in used])
    of_members = np.isin(used, holdings.strata[0])
    bands = np.full(used.size, _CLASSES)
    for of_sex in (men, ~men):
        places = np.flatnonzero(of_sex & of_members)
        places = places[np.argsort(levels[places], kind="stable")]
        middles = effects[places].cumsum() - effects[places] / 2
        bands[places] = _CLASSES * middles / effects[places].sum()
    _, class_of_used = np.unique(men * (_CLASSES + 1) + bands, return_inverse=True)
    weights = np.zeros((class_of_used.max() + 1, len(extent.strata)))
    weights[class_of_used, used] = effects
    classes = np.zeros(len(extent.strata), dtype=np.int64)
    classes[used] = class_of_used
    return classes, weights / weights.sum(axis=1, keepdims=True)


def _effects(holdings: Holdings, values: Floats) -> Floats:
    """How much the liability moves when each stratum's mortality is a little lighter."""
    terms = holdings.terms.copy()
    terms[core.FACTOR] *= _LIGHTER
    members_lighter = value_centrally(replace(holdings, terms=terms)).values
    all_lighter = value_centrally(holdings.with_rates(holdings.basis.rates * _LIGHTER)).values
    changes = np.abs([members_lighter - values, all_lighter - members_lighter])
    effects = np.bincount(holdings.strata.ravel(), changes.ravel(), len(holdings.basis.rates))
    # A stratum whose pensions are all nil still needs a weight.
    return np.asarray(effects + 1e-12 * (effects.sum() or 1.0))
