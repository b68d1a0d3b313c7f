# The assessment of inshore-offshore-mse that takes both grounds for one.
base: _biology.yaml
name: one-area
stock:
  recruitment:
    unfished_spawning_biomass: 150000
    deviations: {sd: 0.4}
fleets:
  trawl: {catch: 1000}  # the study puts the operating model's catches here
observations:
  indices_at_age: {table: survey.csv, catchability: 1.0e-4, se_log: 0.3, timing: 0.5}
estimate:
  - stock.recruitment.unfished_spawning_biomass
  - {parameter: stock.recruitment.deviations, bias_adjustment: full}
