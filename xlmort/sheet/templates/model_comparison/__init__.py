"""The model-comparison template."""
