"""Tests of xlmort.studies.comparison."""
