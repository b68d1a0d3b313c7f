# A cannibal with two states: scarce and steady, or abundant and cycling.
# Run with: fasst analyse
format: 1
description: >-
  A cannibal with two states: scarce and steady, or abundant and cycling. Figure 5.18 of Pedersen
  (2006).
model: community
preset: pedersen
time: {years: 300}
species:
  cannibal: {w_inf: 11390}
resource: {kappa: 30}
