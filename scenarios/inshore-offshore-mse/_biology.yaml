# What the operating model and both assessments of inshore-offshore-mse agree on.
format: 1
time: {start: 2010, years: 15, steps_per_year: 1}
grid: {max_age: 8}
stock:
  weight: {ages: {1: 0.2, 2: 0.6, 3: 1.1, 4: 1.7, 5: 2.2, 6: 2.7, 7: 3.1, 8: 3.5}}
  maturity: {ages: {1: 0, 2: 0.2, 3: 0.7, 4: 1}}
  natural_mortality: 0.25
  spawning_time: 0
  recruitment: {age_at_recruitment: 1, steepness: 0.7}
fleets:
  trawl:
    selectivity: {ages: {1: 0.1, 2: 0.5, 3: 1}}
