"""Tests of xlmort.actuarial."""
