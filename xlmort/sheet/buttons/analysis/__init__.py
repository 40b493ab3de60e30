"""New analysis: from deaths and exposures to annuities, as formulas on a new sheet."""
