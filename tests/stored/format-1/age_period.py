"""One shape by age, and one level for each year: log mu = alpha[x] + kappa[t]."""

from typing import Any

import numpy as np

from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.models.contract import Fit
from xlmort.models.engine import Design, Term
from xlmort.models.tied.factors import Dynamics, Factors, TiedModel, worst_status
from xlmort.models.tied.fitted import fit_tied
from xlmort.models.tied.series import Rule, joint_series
from xlmort.models.tied.ties import tied_window
from xlmort.models.window import Window


def age_period(
    data: Experience,
    ages: Any = None,
    years: Any = None,
    exclude_years: Any = None,
    closing: str = "kannisto",
) -> Fit:
    """Each argument after the first four is an option, in Python and in cells."""
    window = tied_window(data, "Age-period", ages, years, exclude_years, fewest_years=3)
    return fit_tied("Age-period", AgePeriod(), window, closing)


class AgePeriod(TiedModel):
    def estimate(self, window: Window, like: Factors | None) -> Factors:
        deaths, exposure = window.deaths[:, window.weighted], window.exposure[:, window.weighted]
        if not (deaths.sum(axis=1).all() and deaths.sum(axis=2).all()):
            raise InputError("Age-period needs deaths at every age and in every year.")
        strata, years, ages = deaths.shape
        found = []
        for died, exposed in zip(deaths, exposure, strict=True):
            t, x = np.nonzero(exposed)
            # The last year has no kappa of its own, which identifies the model.
            terms = [Term({"alpha": x}), Term({"kappa": t % (years - 1)}, 1.0 * (t < years - 1))]
            start = {"alpha": np.log(died.sum(0) / exposed.sum(0)), "kappa": np.zeros(years - 1)}
            design = Design({"alpha": ages, "kappa": years - 1}, terms)
            found.append(design.fit(died[t, x], exposed[t, x], start))
        return Factors(
            years=window.weighted_years,
            static=np.array([own.blocks["alpha"] for own in found]),
            loadings=np.ones((strata, 1, ages)),
            uses=np.arange(strata)[:, None],
            indices=np.column_stack([np.append(own.blocks["kappa"], 0) for own in found]),
            labels=[f"kappa ({stratum})" for stratum in window.data.strata],
            terms=[("", "kappa")],
            parameter_counts=(ages + years - 1,) * strata,
            status=worst_status(own.status for own in found),
        )

    def dynamics(
        self, window: Window, factors: Factors, filtered: bool, like: Dynamics | None
    ) -> Dynamics:
        alone = tuple((i,) for i in range(len(window.data.strata)))
        return joint_series(window, factors, [Rule("walk")] * len(alone), alone, filtered, like)
