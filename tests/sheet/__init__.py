"""Tests of xlmort.sheet."""
