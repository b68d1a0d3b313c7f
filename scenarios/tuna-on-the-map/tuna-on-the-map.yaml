# An assessment on 36 cells, with movement from diffusion and a preferred temperature.
# Run with: fasst fit
#
# The stock is invented: fasst drew the observations from the bundled _truth.yaml.
format: 1
name: tuna-on-the-map
description: >-
  An invented tuna on a map of cells. Its observations were simulated by fasst, so nothing here says
  anything about a real fishery.

time: {start: 2010, years: 10, steps_per_year: 4}
grid: {size: fixed_spread, max_age: 4, max_length: 130, length_bin: 5}
solver: {splitting: lie}
regions:
  grid: {cell_degrees: 2, bounds: [60, -6, 72, 6]}

# The numbers that are under `estimate` are rough guesses, from which the fit starts.
stock:
  growth: {model: von_bertalanffy, l_inf: 95, k: 0.5, cv: 0.1}
  weight: {a: 2.0e-5, b: 3}
  maturity: {ages: {0: 0, 2: 1}}
  natural_mortality: 0.6
  recruitment:
    length: [20, 30]
    steepness: 0.8
    unfished_recruits: 3.0e+7
    pooling: global
    share: area  # times the field `nursery`

movement:
  diffusivity: {immature: 1.0e+5, mature: 1.0e+5}  # km2 a year
  preferences:
    temperature:
      covariate: {table: temperature.csv}  # by cell and quarter
      curve: {model: normal, mode: 25, sd: 5}

random_effects:
  recruitment: {year: independent, sd: 0.4}
  nursery: {parameter: stock.recruitment.share, region: {model: matern, range: 600}, sd: 0.5}

fleets:
  seine:
    selectivity: {model: logistic, l50: 50, l95: 70}
    catch: {table: catch.csv}

observations:
  indices:
    cpue: {table: indices-cpue.csv, selectivity: seine, se_log: 0.3}
  lengths: {table: lengths.csv, length_bin: 10, length_range: [20, 120], floor: 1.0e-4}
  tags:
    releases: {table: releases.csv}
    recaptures: {table: tags.csv}
    followed_for: 2
    reporting_rate: 0.8

estimate:
  - stock.recruitment.unfished_recruits
  - movement
  - random_effects
  - fleets.seine.selectivity
