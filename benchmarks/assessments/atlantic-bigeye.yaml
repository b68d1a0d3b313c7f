# Atlantic bigeye tuna, fitted to ICCAT's catches and the indices of its 2021 assessment.
# See docs/reference/assessments.md.
#
# Biology is that of ICCAT's central model. There are no length samples, so every selectivity is an
# assumption. All indices are from the tropics and there are no tags, so the stock has one region,
# as ICCAT's has.
format: 1
name: atlantic-bigeye-assessment
description: >-
  Bigeye tuna in the Atlantic, fitted to catches up to 2022 and three indices up to 2019. The
  fleets' selectivities are assumed, so this is a demonstration and not advice.
time: {start: 1950, years: 73, steps_per_year: 4}
grid: {max_age: 10, max_length: 230, length_bin: 5}
solver: {splitting: strang}

stock:
  growth: {model: gompertz, l_inf: 178.6, k: 0.42, dispersion: 35}
  weight: {a: 2.4e-5, b: 2.9774}
  maturity: &biology
    table: ../../../shared/data/atlantic-bigeye/biology_at_age.csv
    columns: {age: age_years}
    column: maturity
  natural_mortality: {<<: *biology, column: m_per_year}
  recruitment:
    length: [27, 37]
    steepness: 0.8
    unfished_spawning_biomass: 2.5e+6
    deviations: {sd: 0.4, random_from: 2023}

fleets:
  longline:
    selectivity: {model: logistic, l50: 110, l95: 140}
    catch: &catch
      table: ../../../shared/data/atlantic-bigeye/catch.csv
      column: catch_t
      ignore: region
      where: {gear: longline}
  baitboat:
    selectivity: {model: normal, mode: 70, sd: 30}
    catch: {<<: *catch, where: {gear: baitboat}}
  purse_seine_fad:  # with the sets of unknown kind
    selectivity: {model: normal, mode: 52, sd: 14}
    catch: {<<: *catch, where: {gear: [purse_seine_fad, purse_seine_unclassified]}}
  purse_seine_free:
    selectivity: {model: normal, mode: 90, sd: 40}
    catch: {<<: *catch, where: {gear: purse_seine_free_school}}
  other:
    selectivity: {model: normal, mode: 90, sd: 35}
    catch: {<<: *catch, where: {gear: other}}

observations:
  indices:
    longline_early: &index
      table: ../../../shared/data/atlantic-bigeye/indices.csv
      column: value
      where: {index: longline_early_2021}
      of: numbers
      selectivity: longline
    longline_late: {<<: *index, where: {index: longline_late_2021}}
    buoy: {<<: *index, where: {index: buoy_2021}, of: biomass, selectivity: purse_seine_fad}

estimate:
  - stock.recruitment.unfished_spawning_biomass
  - {parameter: stock.recruitment.deviations, years: [1955, 2019]}
