"""The predation-driven spectrum of Benoît and Rochet (2003)."""
