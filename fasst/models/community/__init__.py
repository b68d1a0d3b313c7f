"""From a community scenario to its run, its analysis and its result."""
