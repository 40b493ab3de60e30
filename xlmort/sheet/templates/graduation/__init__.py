"""The graduation-and-distributions template."""
