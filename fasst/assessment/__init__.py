"""Fits the age-size model to data. Only `objective` needs JAX; the rest runs on NumPy too."""
