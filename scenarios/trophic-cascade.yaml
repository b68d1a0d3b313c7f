# Fishing the top predator frees the middle of the food chain, which eats down the forage fish.
format: 1
description: >-
  Fishing the top predator frees the middle of the food chain, which eats down the forage fish. The
  species are invented. Everything that is not stated follows mizer's defaults.
model: community
preset: mizer
time: {start: 2000, years: 60}
species:
  sprat: {w_inf: 30, beta: 1000, sigma: 1.3, R_max: 2.0e+12}
  whiting: {w_inf: 1000, beta: 100, sigma: 1.3, R_max: 3.0e+10}
  cod: {w_inf: 30000, beta: 50, sigma: 1.3, R_max: 5.0e+8}
interaction:  # rows eat columns
  - [0.1, 0.1, 0.1]
  - [0.3, 0.2, 0.1]
  - [0.05, 1.0, 0.2]
initial: {spin_up: 100}
fleets:
  trawl:
    species: [cod]
    selectivity: {model: logistic, l50: 35, l95: 45}
    fishing_mortality: {2000: 0, 2015: 0.8}
