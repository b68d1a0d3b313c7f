"""Runs blocks of regions, and ensembles, on the cores of one machine or on a Dask cluster."""
