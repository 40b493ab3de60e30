"""The projections template."""
