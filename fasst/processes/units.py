"""Weights. A stock's fish are in kg, a spectrum's are in g, and totals are in tonnes."""

GRAMS_PER_KG = 1000
KG_PER_TONNE = 1000
GRAMS_PER_TONNE = 1e6
