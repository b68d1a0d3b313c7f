"""The variables and reports of the three single-spectrum models."""
