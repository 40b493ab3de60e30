"""Tests of xlmort.hosts.excel."""
