"""Laplace's approximation: the likelihood with the random effects integrated out."""
