# One species dies out, is steady or cycles as its resource grows richer.
# Run with: fasst analyse
format: 1
description: >-
  One species dies out, is steady or cycles as its resource grows richer. Figure 5.14 of Pedersen
  (2006).
model: community
preset: pedersen
time: {years: 300}
species:
  fish: {w_inf: 10000}
resource: {w_pp_cutoff: none}
analysis:
  sweep:
    resource.kappa: {from: 1.0e-5, to: 1, points: 21, log: true}
