"""Tests of xlmort.models."""
