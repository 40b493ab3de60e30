"""Tests of xlmort.studies.causal."""
