"""What the stock and the size spectra share: bins, fishing and movement."""
