# Atlantic bigeye tuna on the ocean's 5-degree sea cells, with maps over time.
#
# This is an illustration, not an assessment: it is fitted to no data.
#
# Published, by the International Commission for the Conservation of Atlantic Tunas (ICCAT):
#   growth, weight, steepness and the level of natural mortality, as in atlantic-bigeye.
# Illustrative:
#   everything else. The columns of cells.csv are bell curves in latitude and longitude, around the
#   tropical nursery and the broad grounds of each gear.
format: 1
name: atlantic-bigeye-cells
description: >-
  Bigeye tuna on the Atlantic's 5-degree sea cells. Growth is ICCAT's. The size of the stock, its
  movement and all fishing are illustrative, so this is not an assessment.

time: {start: 1970, years: 50, steps_per_year: 4}
grid: {max_age: 10, max_length: 240, length_bin: 4}
solver: {splitting: strang}

regions:
  file: atlantic.geojson  # from 40S to 40N, drawn roughly, as the land is cut out of it
  grid: {cell_degrees: 5}
  land: world

stock:
  growth: {model: gompertz, l_inf: 178.6, k: 0.42, dispersion: 25}
  weight: {a: 2.4e-5, b: 2.9774}
  maturity: {model: logistic, l50: 110, l95: 130}
  natural_mortality: {model: lorenzen, rate: 0.31, at_length: 125}
  recruitment:
    length: [26, 38]
    steepness: 0.8
    unfished_spawning_biomass: 2.0e+6
    pooling: global
    share: {table: cells.csv, column: recruit_share}

movement:
  diffusivity: 1.0e+6  # km2 a year
  habitat: {table: cells.csv, column: habitat}  # fish prefer the tropics

# Effort says where a fleet fishes, from 0 to 1. Catchability says how hard: it is the fishing
# mortality at the heart of the grounds, from each year until the next that is given.
fleets:
  longline:
    selectivity: {model: logistic, l50: 110, l95: 140}
    effort: {table: cells.csv, column: longline}
    catchability: {1970: 0.04, 1980: 0.07, 1990: 0.16, 2000: 0.15, 2010: 0.13}
  baitboat:
    selectivity: {model: normal, mode: 70, sd: 30}
    effort: {table: cells.csv, column: baitboat}
    catchability: {1970: 0.6, 1990: 1.0, 2000: 0.8}
  purse_seine:
    selectivity: {model: normal, mode: 52, sd: 14}
    effort: {table: cells.csv, column: purse_seine}
    catchability: {1970: 0.2, 1980: 0.35, 1990: 0.7, 2010: 0.95}

initial: unfished
