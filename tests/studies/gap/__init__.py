"""Tests of xlmort.studies.gap."""
