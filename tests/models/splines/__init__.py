"""Tests of xlmort.models.splines."""
