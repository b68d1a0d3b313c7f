"""A community or a size spectrum as a stock's surroundings: the predators and food in it."""
