"""The community as `refpoints` and `compare` see it."""
