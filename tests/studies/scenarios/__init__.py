"""Tests of xlmort.studies.scenarios."""
