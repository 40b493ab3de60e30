"""The earlier place of what is now in checks.py and diagnostics.py."""

from xlmort.timeseries.vecm.checks import vecm_findings as findings
from xlmort.timeseries.vecm.diagnostics import restriction_test

__all__ = ["findings", "restriction_test"]
