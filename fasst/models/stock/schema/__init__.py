"""The keys of a stock's scenario."""
