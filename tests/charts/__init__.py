"""Tests of xlmort.charts."""
