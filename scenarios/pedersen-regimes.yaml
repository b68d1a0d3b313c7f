# A map of extinction, steady states and cycles against the resource's size and renewal.
# Run with: fasst analyse
base: pedersen-enrichment.yaml
description: >-
  A map of extinction, steady states and cycles against the resource's size and renewal. Figure 5.10
  of Pedersen (2006).
analysis:
  years: 600
  sweep:
    resource.kappa: {from: 3.0e-5, to: 0.3, points: 9}
    resource.r_pp: {from: 0.1, to: 100, points: 7, log: true}
