"""A stock's result in the formats of other programs and agencies."""
