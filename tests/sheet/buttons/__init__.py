"""Tests of xlmort.sheet.buttons."""
