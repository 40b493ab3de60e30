"""Tests of xlmort.models.causes."""
