"""The age-size model of Faugeras and Maury (2005), on NumPy or JAX arrays."""
