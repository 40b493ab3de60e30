"""Tests of xlmort.hosts.file."""
