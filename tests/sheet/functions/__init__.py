"""Tests of xlmort.sheet.functions."""
