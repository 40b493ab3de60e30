"""The causes-of-death template."""
