"""Finds the best closure, or split of a TAC, by the gradient of a projection."""
