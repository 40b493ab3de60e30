"""Tests of xlmort.sheet.templates."""
