# A whole community's size spectrum under fishing as heavy as the North Sea's.
format: 1
name: benoit-rochet
description: >-
  A whole community's size spectrum under fishing as heavy as the North Sea's. The parameters are
  those of Benoît and Rochet (2003), table 2.
model: benoit_rochet
time: {years: 10}
predation:
  search_volume: 640      # m3 a year, for a fish of 1 g
  search_exponent: 0.82
  efficiency: 0.2         # the share of food that becomes growth
  mass_ratio: 100         # predator over prey, at the peak of the preference
  sharpness: 5            # the larger, the narrower the diet
fishing:
  slope: 0.1              # mortality rises by this for each unit of ln(weight)
  from_weight: 10         # g
diffusion: true           # without it, the waves that fishing sets off depend on the grid
size_range: [1, 10000]    # g; slope and curvature are measured here
