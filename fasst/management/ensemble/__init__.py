"""Several fits of one stock, with weights, as one status and one forecast."""
