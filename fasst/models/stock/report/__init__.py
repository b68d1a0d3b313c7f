"""The sections of a stock's reports."""
