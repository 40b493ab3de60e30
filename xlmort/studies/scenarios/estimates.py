"""What a risk model holds for each sex."""

from dataclasses import dataclass

from xlmort.arrays import Floats
from xlmort.findings import Finding
from xlmort.studies.scenarios.baseline import Baseline
from xlmort.studies.scenarios.prevalence import Prevalence


@dataclass(frozen=True, eq=False)
class Inputs:
    """One sex's prevalence and relative risks.

    ``risks`` is ages by causes by groups. ``mean_risk``, their mean over the prevalence, is ages by
    years by causes.
    """

    prevalence: Prevalence
    risks: Floats
    mean_risk: Floats
    warnings: tuple[Finding, ...]


@dataclass(frozen=True, eq=False)
class Fitted:
    """One sex's baseline, the ``plain`` one with no risk factors, and the deaths that they fit."""

    baseline: Baseline
    plain: Baseline
    deaths: Floats
    expected: Floats
