"""Tests of xlmort.models.standards."""
