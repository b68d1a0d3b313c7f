# Alaska sablefish in three regions, with two sexes, movement by age and tags (Cheng et al. 2025).
# Every estimated value starts from a round guess. Curves are taken at mid-year ages.
format: 1
name: sablefish
time: {start: 1960, years: 62, steps_per_year: 1}
grid: {max_age: 31, max_length: 102, length_bin: 1, size: fixed_spread}
regions: {names: [west, central, east]}
stock:
  sexes: 2
  growth:
    model: table
    age_length_key:
      1960: &key {table: ../../../shared/data/sablefish/length_at_age.csv, where: {from_year: 1960}}
      1995: {<<: *key, where: {from_year: 1995}}
  weight: {table: &biology ../../../shared/data/sablefish/biology.csv, column: weight}
  maturity: {female: {table: *biology, column: maturity, where: {sex: female}, ignore: sex}, male: 0}
  natural_mortality: 0.104884
  spawning_time: 0
  recruitment:
    model: mean
    age_at_recruitment: 2
    unfished_recruits: {west: 1.0e+7, central: 1.0e+7, east: 1.0e+7}
    deviations: {given: {west: 0, central: 0, east: 0}}
initial: {deviations: 0}
movement:
  shares:
    - {from: west, to: central, share: &share {ages: {2: 0.1, 8: 0.1, 17: 0.1}}}
    - {from: west, to: east, share: *share}
    - {from: central, to: west, share: *share}
    - {from: central, to: east, share: *share}
    - {from: east, to: west, share: *share}
    - {from: east, to: central, share: *share}
fleets:
  fixed_gear:
    catch: &catch {table: ../../../shared/data/sablefish/catch.csv}
    catch_se_log: 0.05
    selectivity:
      1960: &logistic {female: &curve {model: sigmoid, by: age, middle: 5, width: 2}, male: *curve}
      2016: *logistic
  trawl:
    catch: *catch
    catch_se_log: 0.05
    selectivity: {female: &dome {model: gamma, by: age, origin: 1.5, mode: 6, sd: 5}, male: *dome}
observations:
  indices:
    cooperative: &index {table: ../../../shared/data/sablefish/indices.csv, where: {fleet: cooperative_survey}, of: numbers, timing: 0.5, selectivity: *logistic}
    domestic: {<<: *index, where: {fleet: domestic_survey}}
  ages:
    fixed_gear: &ages
      table: ../../../shared/data/sablefish/ages.csv
      where: {fleet: fixed_gear}
      sexes: together
      ageing_error: {table: ../../../shared/data/sablefish/ageing_error.csv}
    cooperative: {<<: *ages, where: {fleet: cooperative_survey}, survey: cooperative}
    domestic: {<<: *ages, where: {fleet: domestic_survey}, survey: domestic}
  lengths: {table: ../../../shared/data/sablefish/lengths.csv, sexes: together, length_bin: 2, length_range: [41, 99]}
  tags:
    releases: {table: ../../../shared/data/sablefish/tag_releases.csv, across: age, timing: 0.5}
    recaptures: {table: ../../../shared/data/sablefish/tag_recaptures.csv, columns: {age: ages}}
    recapture_ages: [2, 8, 17]
    mixing_period: 0.5
    followed_for: 14.5
    initial_loss: 0.0952
    loss_rate: 0.02
    reporting_rate: {1960: 0.3, 1995: 0.3}
    dispersion_k: 1
estimate:
  - stock.recruitment.unfished_recruits
  - {parameter: stock.recruitment.deviations.given, years: [1960, 1974], prior: {model: normal, mean: -0.08, sd: 0.4}}
  - {parameter: stock.recruitment.deviations.given, years: [1975, 2020], prior: {model: normal, mean: -0.72, sd: 1.2}}
  - {parameter: initial.deviations, ages: [3, 30], prior: {model: normal, mean: 0, sd: 0.4}}
  - {parameter: movement.shares, prior: {model: dirichlet, concentration: 2.5}}
  - {parameter: fleets.*.fishing_mortality, prior: {model: lognormal, median: estimated, sd_log: 1}}
  - fleets.*.selectivity
  - {parameter: fleets.fixed_gear.selectivity.2016.female.width, same_as: fleets.fixed_gear.selectivity.1960.female.width}
  - {parameter: fleets.fixed_gear.selectivity.2016.male.width, same_as: fleets.fixed_gear.selectivity.1960.male.width}
  - {parameter: fleets.trawl.selectivity.male.sd, same_as: fleets.trawl.selectivity.female.sd}
  - observations.indices.*.selectivity
  - {parameter: observations.indices.*.selectivity.male.width, same_as: observations.indices.domestic.selectivity.female.width}
  - {parameter: observations.indices.cooperative.selectivity.female.width, same_as: observations.indices.domestic.selectivity.female.width}
  - {parameter: observations.tags.reporting_rate, prior: {model: beta, mean: 0.5, sd: 0.1387}}
  - observations.tags.dispersion_k
