# The operating model of inshore-offshore-mse: two grounds whose fish hardly mix.
base: _biology.yaml
name: inshore-offshore
regions: {names: [inshore, offshore]}
stock:
  recruitment:
    unfished_spawning_biomass: {inshore: 40000, offshore: 60000}
    deviations: {sd: 0.4, by_region: true}
movement:
  rates:
    - {from: inshore, to: offshore, rate: 0.01}
    - {from: offshore, to: inshore, rate: 0.01}
fleets:
  trawl:
    fishing_mortality:
      inshore: {2010: 0.05, 2015: 0.1, 2020: 0.2}
      offshore: 0.02
# The true catchability and errors of the survey. Each assessment's table says where it samples.
observations:
  indices_at_age: {table: survey-by-region.csv, catchability: 1.0e-4, se_log: 0.3, timing: 0.5}
