"""One function for each command; `fasst` exports them."""
