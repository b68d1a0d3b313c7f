"""Studies of a stock in its ecosystem."""
