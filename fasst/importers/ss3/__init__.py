"""Reads a Stock Synthesis 3.30 folder, and says the same as a scenario."""
