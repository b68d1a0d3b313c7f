"""Short-term forecasts: from an assessment to a table of catch options."""
