# The assessment of inshore-offshore-mse that has both grounds, and takes their fish not to mix.
base: _one-area.yaml
name: spatial
regions: {names: [inshore, offshore]}
stock:
  recruitment:
    unfished_spawning_biomass: {inshore: 75000, offshore: 75000}
    deviations: {by_region: true}
fleets:
  trawl: {catch: {inshore: 500, offshore: 500}}
observations:
  indices_at_age: {table: survey-by-region.csv}
