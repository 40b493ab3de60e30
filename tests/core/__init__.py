"""Tests of xlmort_core."""
