"""Tests of xlmort.models.coherent."""
