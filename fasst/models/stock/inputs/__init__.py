"""From a stock's scenario and files to the arrays of its equations."""
