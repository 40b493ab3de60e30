"""The what-if-scenarios template."""
