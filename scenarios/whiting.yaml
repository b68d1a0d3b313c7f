# An invented whiting stock whose mortality follows its predators, and its growth its food.
format: 1
name: whiting
description: >-
  An invented whiting stock whose mortality follows its predators, and its growth its food. From
  2008 the cod that eat it are fished harder, and the stock gains.
time: {start: 2000, years: 20, steps_per_year: 4}
grid: {max_age: 10, max_length: 72, length_bin: 1}
solver: {splitting: strang}
stock:
  growth: {model: von_bertalanffy, l_inf: 50, k: 0.33, dispersion: 2.5}
  weight: {a: 1.0e-5, b: 3}
  maturity: {model: logistic, l50: 22, l95: 28}
  natural_mortality: {model: lorenzen, rate: 0.45, at_length: 30}  # at the ecosystem's baseline
  recruitment: {length: [7, 11], steepness: 0.75, unfished_spawning_biomass: 200000}
fleets:
  seine:
    selectivity: {model: logistic, l50: 27, l95: 33}
    fishing_mortality: 0.4
initial: fished
ecosystem:
  scenario: _whiting-sea.yaml
  like: gadoids         # the species of the community whose predators and diet it has
  predation_share: 0.6  # of natural mortality
  growth_response: 1    # growth is in proportion to the food eaten
  feedback: false       # with true, the stock also eats and is eaten in the community
