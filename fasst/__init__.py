"""Spatial fisheries assessment."""
