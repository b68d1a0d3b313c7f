"""A stock in a community or a size spectrum: its predators, its food, and its own effect."""
