"""Tests of xlmort.data."""
