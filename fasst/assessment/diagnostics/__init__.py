"""Checks of a fit: its residuals, and refits to less data, from other starts or held in part."""
