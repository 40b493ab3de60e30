"""Comparisons of models: their fit to the same cells, and their forecasts of unseen years."""
