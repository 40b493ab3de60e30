"""Tests of xlmort.studies.basis_risk."""
