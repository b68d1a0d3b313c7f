# Atlantic bigeye tuna in ICCAT's three regions, fished by five fleets from 1950 to 2022.
#
# This is an illustration, not an assessment: it is fitted to no data.
#
# Published, by the International Commission for the Conservation of Atlantic Tunas (ICCAT):
#   the boundaries; growth, weight, steepness and the level of natural mortality, from the central
#   model of the 2021 assessment; and the catches, from the CATDIS data set of October 2024, here
#   as each decade's yearly mean, rounded to 100 t.
# Illustrative:
#   the size of the stock, the regions' shares of the recruits, movement, the spread of growth,
#   the maturity curve and every selectivity.
format: 1
name: atlantic-bigeye
description: >-
  Bigeye tuna in ICCAT's three Atlantic regions. Boundaries, growth and catches (as means by
  decade) are ICCAT's. The size of the stock, its movement and the fleets' selectivities are
  illustrative, so this is not an assessment.

time: {start: 1950, years: 73, steps_per_year: 4}
grid: {max_age: 15, max_length: 240, length_bin: 2}
solver: {splitting: strang}

# R1 lies north of 25N, R2 between 25N and 15S, and R3 south of 15S.
regions:
  file: ../regions/atlantic-bigeye.geojson
  name_field: region

stock:
  # The assessment's Richards curve has a shape so near 0 that it is Gompertz's.
  growth: {model: gompertz, l_inf: 178.6, k: 0.42, dispersion: 25}
  weight: {a: 2.4e-5, b: 2.9774}
  maturity: {model: logistic, l50: 110, l95: 130}
  natural_mortality: {model: lorenzen, rate: 0.31, at_length: 125}
  recruitment:
    length: [26, 38]
    steepness: 0.8
    unfished_spawning_biomass: 2.0e+6
    # One spawning stock, whose young appear mostly in the tropics.
    pooling: global
    share: {R1: 0.15, R2: 0.77, R3: 0.08}

movement:
  diffusivity: 2.0e+6  # km2 a year; the rates follow from the polygons

# Catches are tonnes a year. Each holds from its year until the next that is given.
fleets:
  longline:  # adults, in deep water
    selectivity: {model: logistic, l50: 110, l95: 140}
    catch:
      R1: {1950: 0, 1960: 800, 1970: 6500, 1980: 4500, 1990: 4200, 2000: 3800, 2010: 1500,
           2020: 1900}
      R2: {1950: 200, 1960: 13100, 1970: 22600, 1980: 35500, 1990: 57800, 2000: 40000, 2010: 30700,
           2020: 22100}
      R3: {1950: 0, 1960: 3200, 1970: 4400, 1980: 4700, 1990: 7000, 2000: 4600, 2010: 4100,
           2020: 3300}
  baitboat:
    selectivity: {model: normal, mode: 70, sd: 30}
    catch:
      R1: {1950: 3600, 1960: 6600, 1970: 9300, 1980: 7300, 1990: 11000, 2000: 5600, 2010: 6700,
           2020: 5400}
      R2: {1950: 0, 1960: 900, 1970: 3100, 1980: 4500, 1990: 8500, 2000: 6000, 2010: 1800,
           2020: 900}
      R3: {1950: 0, 1970: 100, 1980: 200, 1990: 100, 2000: 200, 2010: 300, 2020: 400}
  purse_seine_fad:  # juveniles, around floating objects; includes sets of unknown kind
    selectivity: {model: normal, mode: 52, sd: 14}
    catch:
      R1: {1950: 0, 1970: 100, 1990: 0}
      R2: {1950: 0, 1960: 300, 1970: 6000, 1980: 11000, 1990: 19200, 2000: 14400, 2010: 21000,
           2020: 13500}
      R3: {1950: 0, 2010: 1000, 2020: 500}
  purse_seine_free:  # sets on free schools
    selectivity: {model: normal, mode: 90, sd: 40}
    catch:
      R1: 0
      R2: {1950: 0, 1990: 3700, 2000: 3500, 2010: 4300, 2020: 2800}
      R3: {1950: 0, 2020: 100}
  other:
    selectivity: {model: normal, mode: 90, sd: 35}
    catch:
      R1: {1950: 0, 1980: 200, 1990: 300, 2010: 700, 2020: 1000}
      R2: {1950: 0, 1980: 200, 2000: 100, 2010: 3000, 2020: 2500}
      R3: {1950: 0, 2010: 300, 2020: 1800}

initial: unfished
