"""Yield at equilibrium, and MSY."""
