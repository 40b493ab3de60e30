"""Tests of xlmort.models.saint."""
