format: 1
time: {start: 2014, years: 10, steps_per_year: 1}
grid: {max_age: 6}
fbar_ages: [3, 5]
regions: {file: areas.geojson, name_field: area, areas: {both: [north, south]}}
movement: {diffusivity: 30000}
stock:
  weight: {ages: {1: 0.3, 2: 0.8, 3: 1.5, 4: 2.3, 5: 3.0}}
  maturity: {model: logistic, a50: 3, a95: 4.5}
  natural_mortality: 0.22
  recruitment:
    age_at_recruitment: 1
    steepness: 0.7
    unfished_spawning_biomass: 70000
    pooling: global
    share: area
fleets:
  trawl:
    selectivity: {model: logistic, a50: 2, a95: 3}
    catch: {table: catch.csv}
observations:
  indices:
    survey: {table: survey.csv, selectivity: trawl, se_log: 0.1}
estimate:
  - stock.recruitment.unfished_spawning_biomass
