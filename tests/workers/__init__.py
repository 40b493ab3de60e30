"""Tests of xlmort.workers."""
