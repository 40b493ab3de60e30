"""Tests of xlmort.studies.capital."""
