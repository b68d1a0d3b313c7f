# The fit converged: the largest gradient is 1.4e-07, and the Hessian is positive definite.
format: 1
name: stock
time: {start: 2014, years: 10, steps_per_year: 1}
grid: {max_age: 15, max_length: 135, length_bin: 3}
regions: {file: ../areas.geojson, name_field: area}
movement: {diffusivity: 30000}
stock:
  growth: {model: von_bertalanffy, l_inf: 100, k: 0.2, dispersion: 8}
  weight: {a: 1.0e-5, b: 3}
  maturity: {model: logistic, l50: 50, l95: 62}
  natural_mortality: 0.22
  recruitment:
    length: [12, 21]
    steepness: 0.7
    unfished_spawning_biomass: 68756.23934724467
    pooling: global
    share: area
fleets:
  trawl:
    selectivity: {model: logistic, l50: 42, l95: 55}
    catch: {table: ../catch.csv}
observations:
  indices:
    survey: {table: ../survey.csv, selectivity: trawl, se_log: 0.1}
estimate: [stock.recruitment.unfished_spawning_biomass]
