"""What the stock and the size spectra share: curves, fishing and movement."""
