# An invented stock on 24 cells. The young settle in the south-east, where the trawlers fish, and
# the fish prefer the north-west, where the longliners do.
format: 1
name: shelf
time: {start: 2005, years: 20, steps_per_year: 2}
grid: {max_age: 12, max_length: 140, length_bin: 5}
regions:
  grid: {cell_degrees: 2, bounds: [-40, 40, -28, 48]}
stock:
  growth: {model: von_bertalanffy, l_inf: 100, k: 0.25, dispersion: 20}
  weight: {a: 1.0e-5, b: 3}
  maturity: {model: logistic, l50: 55, l95: 70}
  natural_mortality: 0.25
  recruitment:
    length: [10, 20]
    steepness: 0.75
    unfished_spawning_biomass: 200000
    pooling: global
    share: {table: cells.csv, column: recruit_share}
movement:
  diffusivity: 15000  # km2 a year
  habitat: {table: cells.csv, column: habitat}
fleets:
  trawl:
    selectivity: {model: logistic, l50: 35, l95: 50}
    effort: {table: cells.csv, column: trawl}
    catchability: 0.25
  longline:
    selectivity: {model: logistic, l50: 60, l95: 75}
    effort: {table: cells.csv, column: longline}
    catchability: 0.2
initial: unfished
