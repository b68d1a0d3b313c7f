# An assessment of an invented stock on two banks, from simulated data of every kind.
# Run with: fasst fit
#
# No fish was measured for this: fasst drew the observations from the bundled _truth.yaml.
# The example two-banks-study goes on from this fit to advice.
format: 1
name: two-banks
description: >-
  An invented stock on two banks. Its observations were simulated by fasst, so nothing here says
  anything about a real fishery.

time: {start: 2010, years: 15, steps_per_year: 4}
grid: {max_age: 9, max_length: 102, length_bin: 3}
regions: {names: [inner, outer]}

# The numbers that are under `estimate` are rough guesses, from which the fit starts.
stock:
  growth: {model: von_bertalanffy, l_inf: 65, k: 0.4, dispersion: 14}
  weight: {a: 1.0e-5, b: 3}
  maturity: {model: logistic, l50: 42, l95: 52}
  natural_mortality: 0.4
  recruitment:
    length: [8, 16]
    steepness: 0.75
    unfished_spawning_biomass: 100000
    pooling: global
    share: {inner: 0.5, outer: 0.5}
    deviations: {sd: 0.4}

movement:
  rates:
    - {from: inner, to: outer, rate: 0.2}
    - {from: outer, to: inner, rate: 0.2}

fleets:
  trawl:  # its catch is known
    selectivity: {model: logistic, l50: 35, l95: 50}
    catch: {table: trawl-catch.csv}
  longline:  # its effort is known, and its catch is an observation
    selectivity: {model: logistic, l50: 45, l95: 60}
    effort: {inner: 0, outer: {2010: 40, 2014: 80, 2019: 120}}
    catchability: 0.001
  survey:
    selectivity: {model: logistic, l50: 20, l95: 30}
    fishing_mortality: 0

observations:
  indices:
    survey: {table: indices-survey.csv, column: value, selectivity: survey, se_log: 0.15}
  catches: {table: catches.csv, column: value, se_log: 0.1}
  lengths: {table: lengths.csv, column: count, length_bin: 4, length_range: [16, 76]}
  ages: {table: ages.csv, column: count, age_range: [0, 8], ageing_sd: 0.3}
  age_at_length:
    {table: age_at_length.csv, column: count, length_bin: 8, age_range: [0, 8], ageing_sd: 0.3}
  tags:
    releases: {table: releases.csv, length_bin: 12}
    recaptures: {table: tags.csv, column: recaptured}
    followed_for: 3
    loss_rate: 0.1
    reporting_rate: {trawl: 0.5, longline: 0.9}
  growth_increments: {table: growth_increments.csv, measurement_sd: 1}

estimate:
  - stock.growth
  - stock.natural_mortality
  - stock.recruitment.unfished_spawning_biomass
  - stock.recruitment.share
  - stock.recruitment.deviations
  - movement.rates
  - fleets.trawl.selectivity
  - fleets.longline.selectivity
  - fleets.longline.catchability
  - observations.tags.reporting_rate.trawl
