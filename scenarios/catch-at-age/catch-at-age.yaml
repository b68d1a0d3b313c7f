# An assessment of an invented stock from its catch at age, a survey and measured weights.
# Run with: fasst fit
#
# No fish was measured for this: fasst drew the observations from the bundled _truth.yaml.
# Each table has a row for each year and a column for each age. Try --retrospective 5.
format: 1
name: catch-at-age
description: >-
  An invented stock by age alone. Its observations were simulated by fasst, so nothing here says
  anything about a real fishery.

time: {start: 1995, years: 30, steps_per_year: 1}
grid: {max_age: 8}  # the plus group. Without stock.growth there are no lengths
fbar_ages: [3, 6]

# The numbers that are under `estimate` are rough guesses, from which the fit starts.
stock:
  weight: {table: stock-weights.csv}  # kg
  maturity: {ages: {1: 0, 2: 0.2, 3: 0.65, 4: 0.95, 5: 1}}  # each holds up to the next age given
  natural_mortality: {ages: {1: 0.5, 2: 0.3, 3: 0.2}}
  spawning_time: 0.25  # SSB is counted on 1 April
  recruitment:
    age_at_recruitment: 1
    steepness: 0.75  # of a Beverton-Holt curve
    unfished_recruits: 1.0e+8
    deviations: {sd: 0.5}

initial: {numbers: 1.0e+7}  # fish of each age on 1 January 1995

fleets:
  trawl:
    selectivity: {ages: {1: 0.5, 5: 1}}  # F at age is this times fishing_mortality
    fishing_mortality: 0.3
    weight: {table: catch-weights.csv}

observations:
  catch_at_age:
    table: catch-at-age.csv
    scale: 1000  # it is in thousands of fish
    se_log: {ages: {1: 0.3, 2: 0.3}}  # one for age 1, and one for all older fish
  indices_at_age:
    survey:
      table: survey.csv  # ages 1-6, from 2000
      timing: 0.75  # 1 October
      catchability: {ages: {1: 1.0e-5, 2: 1.0e-5, 3: 1.0e-5}}  # ages 3-6 share one
      se_log: 0.3

estimate:
  - initial.numbers  # one for each age
  - stock.recruitment.unfished_recruits
  - stock.recruitment.deviations
  - {parameter: fleets.trawl.fishing_mortality, years: [1995, 2024]}  # one for each year
  - {parameter: fleets.trawl.selectivity, ages: [1, 4]}  # older fish stay at 1
  - observations.catch_at_age.se_log
  - observations.indices_at_age.survey.catchability
  - observations.indices_at_age.survey.se_log
