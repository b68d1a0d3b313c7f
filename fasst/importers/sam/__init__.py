"""Reads Lowestoft files and a configuration of SAM, and says the same as a scenario."""
