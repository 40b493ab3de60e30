"""Tests of xlmort.models.forecasting."""
