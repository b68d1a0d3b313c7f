# Enrichment lets the large fish in, sets off cycles, and at last drives the small one out.
# Run with: fasst analyse
base: pedersen-ladder.yaml
description: >-
  Enrichment lets the large fish in, sets off cycles, and at last drives the small one out. Figure
  6.4 of Pedersen (2006).
analysis:
  sweep:
    resource.kappa: {from: 1.0e-5, to: 1, points: 16, log: true}
