"""The measures that an option can take."""
