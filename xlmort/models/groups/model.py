"""A group model as a FactorModel: its factors, and their time series."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from xlmort.arrays import Floats
from xlmort.models.factor_model.fit import FactorFit, FactorModel
from xlmort.models.factor_model.populations import shared_label, shared_out
from xlmort.models.forecasting.factors import Factors, PopulationSets, worst_status
from xlmort.models.forecasting.index_series import IndexSeries
from xlmort.models.forecasting.joint_series import Rule, joint_series
from xlmort.models.gapc.constraints import beta_scale
from xlmort.models.groups import checks
from xlmort.models.groups.estimation import GroupEstimate, Panel, estimate
from xlmort.models.groups.structures import INDEPENDENT, GroupStructure
from xlmort.models.window import Window

WALK = Rule("walk")


@dataclass(frozen=True, eq=False)
class GroupFactors(Factors):
    """Factors that keep the engine's ``estimates``, in the order fitted, to start a refit."""

    estimates: Sequence[GroupEstimate] = field(kw_only=True)


class _Piece(NamedTuple):
    """One call of the engine: the strata that it covered, and which of their terms it gave."""

    members: tuple[int, ...]
    term: int
    estimate: GroupEstimate


@dataclass(frozen=True, eq=False)
class GroupModel(FactorModel):
    """A group model with its options chosen.

    ``ties`` are the sets of populations, and ``start`` has an estimate for each to begin from.
    ``second_index`` is the rule for that index of an augmented model; every other is a random walk.
    ``offset`` is log rates that are taken as known, strata by weighted years by ages, and the
    factors then describe the ratio to them.
    """

    structure: GroupStructure
    ties: PopulationSets
    second_index: Rule = WALK
    offset: Floats | None = None
    start: Sequence[GroupEstimate] = ()

    def panel(self, window: Window, members: Sequence[int]) -> Panel:
        """Some strata's cells, without the offset."""
        rows = np.array(members)[:, None], np.flatnonzero(window.weighted)
        return Panel(window.deaths[rows], window.exposure[rows])

    def estimate(self, window: Window, like: Factors | None) -> GroupFactors:
        structure, years = self.structure, window.weighted_years
        nears = like.estimates if isinstance(like, GroupFactors) else self.start
        pieces = list(self._pieces(window, iter(nears)))
        strata, ages, count = len(window.deaths), window.ages.size, 1 + structure.augmented
        static, loadings = np.empty((strata, ages)), np.empty((strata, count, ages))
        uses = np.empty((strata, count), dtype=np.int64)
        names = [("B", "K"), ("beta", "kappa")][-count:]
        indices: list[Floats] = []
        labels: list[str] = []
        notes = []
        for members, term, of_term in pieces:
            rows = list(members)
            before = like.loadings[rows, term].mean(axis=0) if like else None
            level, beta, kappas, balanced = _identified(of_term, before)
            # A second term brings a correction to alpha.
            static[rows] = level + (static[rows] if term else 0.0)
            loadings[rows, term] = beta
            uses[rows, term] = len(indices) + np.arange(len(kappas))
            owners = [members] if len(kappas) == 1 else [(i,) for i in members]
            labels += [f"{names[term][1]} ({shared_label(window.data, owner)})" for owner in owners]
            indices += list(kappas)
            if like is None:
                notes += checks.half_deaths(window, members, of_term.helped[:, 0])
                if self.offset is not None:
                    notes += checks.shared_misfit(shared_label(window.data, members), kappas)
                if balanced and not term:
                    notes.append(checks.balanced(shared_label(window.data, members)))
        return GroupFactors(
            years,
            static,
            loadings,
            uses,
            np.column_stack(indices),
            labels,
            names,
            shared_out(self.ties, *structure.parameter_counts(years.size, ages)),
            status=worst_status(piece.estimate.status for piece in pieces),
            notes=tuple(dict.fromkeys(notes)),
            estimates=[piece.estimate for piece in pieces],
        )

    def _pieces(self, window: Window, nears: Iterator[GroupEstimate]) -> Iterator[_Piece]:
        structure = self.structure
        sets = [(i,) for members in self.ties for i in members] if structure.apart else self.ties
        for members in sets:
            panel = self.panel(window, members)
            if self.offset is not None:
                panel = panel.on(self.offset[list(members)])
            first = estimate(structure, panel, next(nears, None), self.offset is not None)
            yield _Piece(members, 0, first)
            if structure.augmented:
                rest = panel.on(first.static + first.moving)
                for g, i in enumerate(members):
                    second = estimate(INDEPENDENT, rest.group(g), next(nears, None), trendless=True)
                    yield _Piece((i,), 1, second)

    def dynamics(
        self, window: Window, factors: Factors, filtered: bool, like: IndexSeries | None
    ) -> IndexSeries:
        second = set(factors.uses[:, 1:].ravel().tolist())
        rules = [self.second_index if j in second else WALK for j in range(len(factors.labels))]
        series = joint_series(window, factors, rules, self.ties, filtered, like)
        if self.structure.one_index and max(map(len, self.ties)) > 1:
            return replace(series, notes=(*series.notes, checks.narrow(self.structure.name)))
        return series

    def describe(self, fit: FactorFit) -> Mapping[str, object]:
        return {"formula": f"log mu = {self.structure.formula}"}


def _identified(raw: GroupEstimate, like: Floats | None) -> tuple[Floats, Floats, Floats, bool]:
    """alpha and beta by age, and kappa by year, each with one row or one for each group.

    kappa sums to zero, and the groups' mean beta to one; or its sizes do, if it is balanced.
    """
    beta, kappa = raw.blocks["beta"] * raw.blocks.get("lambda", 1.0), raw.blocks["kappa"]
    centre = kappa.mean(axis=1, keepdims=True)
    scale, rule = beta_scale(beta.mean(axis=(0, 1)), like)
    alpha = raw.static + beta * centre
    return alpha[:, 0], beta[:, 0] / scale, (kappa - centre)[..., 0] * scale, "|" in rule
