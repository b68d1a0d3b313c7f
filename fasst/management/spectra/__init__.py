"""Studies of the three single-spectrum models: yield against its effect on the spectrum."""
