"""Tests of xlmort.sheet.annual_update."""
