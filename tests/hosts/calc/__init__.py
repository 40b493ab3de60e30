"""Tests of xlmort.hosts.calc."""
