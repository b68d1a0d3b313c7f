"""Samples of the posterior, by the No-U-Turn sampler (NUTS)."""
