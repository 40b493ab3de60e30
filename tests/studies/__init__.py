"""Tests of xlmort.studies."""
