"""The basis-risk template."""
