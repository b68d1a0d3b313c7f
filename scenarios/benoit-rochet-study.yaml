# The yield of a whole community against what fishing does to its size spectrum.
# Run with: fasst compare
format: 1
name: benoit-rochet-study
description: >-
  The yield of a whole community against what fishing does to its size spectrum.
scenario: benoit-rochet.yaml
set: {size_range: [1, 1.0e+6]}  # g; below 10 kg, fishing hardly changes the slope
projection: {years: 10}
options:
  effort:  # one option for each factor on the scenario's fishing
    - {measure: scale_effort, factor: [0.5, 1, 2, 3]}
  spare_small_fish:
    - {measure: minimum_size, weight: 1000, discard_mortality: 0}
