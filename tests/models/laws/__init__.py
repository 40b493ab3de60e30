"""Tests of xlmort.models.laws."""
