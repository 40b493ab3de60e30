"""The two-populations template."""
