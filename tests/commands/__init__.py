"""Tests of xlmort.commands."""
