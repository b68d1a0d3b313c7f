# Four fish on a shelf with a nursery and a reserve, calibrated to their biomass.
format: 1
description: >-
  Four fish on a shelf with a nursery and a reserve, calibrated to their biomass. The species and
  their numbers are invented.
model: community
preset: mizer
laws: {scheme: quick}
time: {start: 2000, years: 40}
regions: {names: [coast, bank, reserve]}
species:
  sandeel: {w_inf: 35, w_mat: 4, k_vb: 1.0, beta: 100000, sigma: 1.9}
  herring: {w_inf: 330, w_mat: 100, k_vb: 0.6, beta: 100000, sigma: 2.5}
  whiting: {w_inf: 1200, w_mat: 80, k_vb: 0.33, beta: 30, sigma: 1.5}
  cod: {w_inf: 40000, w_mat: 1600, k_vb: 0.2, beta: 70, sigma: 1.3}
interaction: 0.4
resource:
  kappa: {coast: 1.4e+11, bank: 1.0e+11, reserve: 0.8e+11}
calibration:
  biomass: {sandeel: 1500000, herring: 2000000, whiting: 400000, cod: 300000}
movement:  # Sandeel stay on their sand, and cod leave the coast as they grow.
  rates:
    - from: coast
      to: bank
      rate: {sandeel: 0, cod: {model: logistic, l50: 30, l95: 45, high: 1.5}, default: 0.3}
    - {from: bank, to: coast, rate: {sandeel: 0, default: 0.3}}
    - {from: bank, to: reserve, rate: {sandeel: 0, default: 0.2}}
    - {from: reserve, to: bank, rate: {sandeel: 0, default: 0.2}}
fleets:
  pelagic:
    species: [sandeel, herring]
    fishing_mortality: 0.3
  trawl:
    species: [cod, whiting]
    selectivity: {model: logistic, l50: 28, l95: 36, high: {whiting: 0.6, default: 1}}
    fishing_mortality: {coast: 0.6, bank: 0.6, reserve: {2000: 0.6, 2010: 0}}
indicators: {large_fish: 640}
