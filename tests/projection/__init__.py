"""Tests of xlmort.projection."""
