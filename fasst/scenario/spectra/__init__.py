"""The schemas of the three single-spectrum models."""
