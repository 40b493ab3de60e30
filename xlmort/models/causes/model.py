"""The earlier place of the model lc-coding."""

from xlmort.models.causes.lc_coding import lc_coding

__all__ = ["lc_coding"]
