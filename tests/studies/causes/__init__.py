"""Tests of xlmort.studies.causes."""
