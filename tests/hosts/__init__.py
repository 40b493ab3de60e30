"""Tests of xlmort.hosts."""
