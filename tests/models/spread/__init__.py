"""Tests of xlmort.models.spread."""
