"""Tests of xlmort.models.groups."""
