"""From a scenario to a run or an analysis, for the three single-spectrum models."""
