"""Tests of xlmort.models.gapc."""
