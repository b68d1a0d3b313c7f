"""The multi-species size spectrum of Pedersen (2006) and of mizer, on arrays."""
