# A closed-loop MSE in which a one-area assessment lets the inshore fish be fished down.
# Run with: fasst compare
#
# The stock is invented. Both procedures take a fifth of the estimated SSB each year. The fleet
# prefers the inshore grounds, and only the spatial assessment can tell it how much to take there.
# A real study would have a hundred replicates or more.
format: 1
name: inshore-offshore-mse
description: >-
  What ignoring space costs, on an invented stock. One harvest control rule acts on a one-area
  assessment, on a spatial one, and on the truth. Each assessment is refitted every second year to
  data that are sampled from the operating model. MSY is that of the fleet's own, mostly inshore,
  pattern of fishing, which a TAC by region can exceed.

scenario: _truth.yaml
projection: {years: 16}
replicates: 5
recruitment: {sd: 0.4, by_region: true}

options:
  one_area:
    - measure: hockey_stick
      rate: 0.2
      trigger: {tonnes: 15000}
      every: 2
      assessment: {scenario: _one-area.yaml, history: sampled}
  spatial:
    - measure: hockey_stick
      rate: 0.2
      trigger: {tonnes: 15000}
      every: 2
      region_shares: ssb
      assessment: {scenario: _spatial.yaml, history: sampled}
  perfect_knowledge:
    - measure: hockey_stick
      rate: 0.2
      trigger: {tonnes: 15000}
      every: 2
      region_shares: ssb
