"""The experience-study template."""
