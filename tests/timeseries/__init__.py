"""Tests of xlmort.timeseries."""
