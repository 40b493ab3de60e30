"""The first release's place for the joint time series of a factor model's indices."""

from xlmort.models.forecasting.joint_series import Rule, joint_series

__all__ = ["Rule", "joint_series"]
