"""The size-structured population with cannibalism of Arino, Shin and Mullon (2004)."""
