"""From a scenario to parameter arrays, and through time to a dataset."""
