"""Tests of xlmort.studies.calibration."""
