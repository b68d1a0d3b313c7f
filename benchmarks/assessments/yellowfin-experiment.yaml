# Replicate 4 of the NOAA/NIWA spatial assessment experiment (Goethel et al. 2024), with all its
# catches, indices, lengths and tags. The biology is as the organisers state it; every estimated
# value starts from a round guess.
format: 1
name: yellowfin-experiment
time: {start: 1952, years: 64, steps_per_year: 4}
grid: {max_age: 7, max_length: 220, length_bin: 5}
regions: {names: [R1, R2, R3, R4]}
stock:
  growth:
    model: table
    length_at_age: {table: &biology ../../../shared/data/yellowfin-experiment/biology_at_age.csv, column: length_cm, columns: {age: age_years}}
    dispersion: 18  # a CV of length at age near the stated 0.1
  weight: {a: 2.459e-5, b: 2.9667}
  maturity: {table: *biology, column: maturity, columns: {age: age_years}}
  natural_mortality: {table: *biology, column: m_per_quarter, scale: 4, columns: {age: age_years}}
  recruitment:
    age_at_recruitment: 0.25
    length: [18, 26]
    steepness: 0.8
    unfished_recruits: 1.0e+9
    pooling: global
    share: {R1: 0.25, R2: 0.25, R3: 0.25, R4: 0.25}
    deviations: {sd: 0.6, per_year: 4}
movement:
  rates:
    - {from: R1, to: R2, rate: {model: knife_edge, age: 2.25, low: 0.1, high: 0.1}}
    - {from: R1, to: R4, rate: {model: knife_edge, age: 2.25, low: 0.1, high: 0.1}}
    - {from: R2, to: R1, rate: {model: knife_edge, age: 2.25, low: 0.1, high: 0.1}}
    - {from: R3, to: R4, rate: {model: knife_edge, age: 2.25, low: 0.1, high: 0.1}}
    - {from: R4, to: R1, rate: {model: knife_edge, age: 2.25, low: 0.1, high: 0.1}}
    - {from: R4, to: R3, rate: {model: knife_edge, age: 2.25, low: 0.1, high: 0.1}}
fleets:
  gillnet_R1:
    selectivity: gillnet_R4
    catch: &catch {table: ../../../shared/data/yellowfin-experiment/catch.csv, column: catch_thousand_fish, scale: 1000}
    catch_unit: fish
  gillnet_R4:
    selectivity: {model: double_normal, mode: 70, sd_left: 15, sd_right: 30, right: 0.2}
    catch: *catch
    catch_unit: fish
  handline_R1:
    selectivity: {model: double_normal, mode: 70, sd_left: 15, sd_right: 30, right: 0.2}
    catch: *catch
    catch_unit: fish
  longline_R1:
    selectivity: {model: logistic, l50: 90, l95: 120}
    catch: *catch
    catch_unit: fish
  longline_R2:
    selectivity: {model: logistic, l50: 90, l95: 120}
    catch: *catch
    catch_unit: fish
  longline_R3:
    selectivity: {model: logistic, l50: 90, l95: 120}
    catch: *catch
    catch_unit: fish
  longline_R4:
    selectivity: {model: logistic, l50: 90, l95: 120}
    catch: *catch
    catch_unit: fish
  other_R1:
    selectivity: {model: double_normal, mode: 70, sd_left: 15, sd_right: 30, right: 0.2}
    catch: *catch
    catch_unit: fish
  other_R4:
    selectivity: {model: double_normal, mode: 70, sd_left: 15, sd_right: 30, right: 0.2}
    catch: *catch
    catch_unit: fish
  baitboat_R1:
    selectivity: {model: double_normal, mode: 50, sd_left: 15, sd_right: 30, right: 0.2}
    catch: *catch
    catch_unit: fish
  purse_seine_R1:
    selectivity: {model: double_normal, mode: 70, sd_left: 15, sd_right: 30, right: 0.2}
    catch: *catch
    catch_unit: fish
  purse_seine_R2:
    selectivity: {model: double_normal, mode: 70, sd_left: 15, sd_right: 30, right: 0.2}
    catch: *catch
    catch_unit: fish
  purse_seine_R4:
    selectivity: {model: double_normal, mode: 70, sd_left: 15, sd_right: 30, right: 0.2}
    catch: *catch
    catch_unit: fish
  troll_R1:
    selectivity: troll_R4
    catch: *catch
    catch_unit: fish
  troll_R2:
    selectivity: troll_R4
    catch: *catch
    catch_unit: fish
  troll_R4:
    selectivity: {model: double_normal, mode: 70, sd_left: 15, sd_right: 30, right: 0.2}
    catch: *catch
    catch_unit: fish
observations:
  indices:
    longline:
      table: ../../../shared/data/yellowfin-experiment/cpue.csv
      column: cpue
      of: numbers
      selectivity: longline_R1
      extra_variance: 0.02
  lengths:
    table: ../../../shared/data/yellowfin-experiment/length_frequencies.csv
    column: proportion
    columns: {length: length_cm}
    length_bin: 5
    length_range: [10, 200]
    floor: 1.0e-4
  tags:
    releases:
      table: ../../../shared/data/yellowfin-experiment/tag_releases.csv
      column: released
      columns: {group: tag_group, age: age_quarters}
      age_unit: quarters
    recaptures:
      table: ../../../shared/data/yellowfin-experiment/tag_recaptures.csv
      column: recaptured
      columns: {group: tag_group}
    mixing_period: 1
    followed_for: 8.5
    loss_rate: 0.0364
    reporting_rate: {purse_seine_R1: 0.9, purse_seine_R2: 0.9, purse_seine_R4: 0.9}
    overdispersion: 3
estimate:
  - stock.recruitment.unfished_recruits
  - {parameter: stock.recruitment.share, prior: {model: lognormal, median: 0.25, sd_log: 1}}
  - {parameter: stock.recruitment.deviations, years: [1970, 2015]}
  - {parameter: movement.rates.*.*.low, prior: {model: lognormal, median: 0.1, sd_log: 2}}
  - {parameter: movement.rates.*.*.high, prior: {model: lognormal, median: 0.1, sd_log: 2}}
  - fleets.*.selectivity
  - {parameter: fleets.*.selectivity.sd_left, prior: {model: lognormal, median: 15, sd_log: 1}}
  - {parameter: fleets.*.selectivity.sd_right, prior: {model: lognormal, median: 30, sd_log: 1}}
  - observations.indices.longline.extra_variance
  - observations.tags.overdispersion
