"""Tests of xlmort.studies.annual_update."""
