"""Mixed fisheries: fleets above several stocks, the quotas that stop them, and their profit."""
