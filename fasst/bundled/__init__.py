"""Finds the bundled examples and polygons."""
