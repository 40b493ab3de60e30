"""Tests of xlmort.models.distributions."""
