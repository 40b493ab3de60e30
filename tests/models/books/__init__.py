"""Tests of xlmort.models.books."""
