# Enrichment lets the large fish in, then sets off cycles and a second state.
# Figure 6.4 of Pedersen (2006).
# Run with: fasst analyse
base: pedersen-ladder.yaml
analysis:
  sweep:
    resource.kappa: {from: 1.0e-5, to: 1, points: 16, log: true}
