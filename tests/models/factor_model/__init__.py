"""Tests of xlmort.models.factor_model."""
