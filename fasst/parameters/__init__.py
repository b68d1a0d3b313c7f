"""From a scenario's keys to arrays: values, curves, regions, movement and fleets."""
