"""Tests of xlmort.models.cointegrated."""
