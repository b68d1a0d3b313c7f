# Indian Ocean yellowfin tuna: the catches, indices, lengths and tags of the IOTC's 2021 assessment.
# See docs/reference/assessments.md.
#
# Regions, fleets, links and fixed values follow that assessment's model. Its growth, maturity and
# mortality at age are written here at the mean length of each age, so that no rate depends on age.
format: 1
name: indian-ocean-yellowfin
time: {start: 1950, years: 71, steps_per_year: 4}
grid: {max_age: 7, max_length: 220, length_bin: 4}
regions: {names: [R1, R2, R3, R4]}

stock:
  growth:
    model: table
    rate:  # slow between 40 and 60 cm, and 0 at 145 cm
      model: linear
      knots: [28.6, 38.3, 43.6, 55.8, 61, 69.5, 91, 101, 145, 220]
      values: [53, 24.4, 17.4, 15.3, 25, 41, 42, 34, -0.5, -60]
    dispersion: {model: linear, knots: [60, 145], values: [14, 130]}
  weight: {a: 2.459e-5, b: 2.9667}
  maturity:
    model: linear
    knots: [45.7, 49.9, 57.7, 64.2, 74.7, 85.5, 96.4, 105.3]
    values: [0, 0.1, 0.2, 0.3, 0.5, 0.7, 0.9, 1]
  natural_mortality:
    model: linear
    knots: [28.6, 38.3, 55.8, 96, 121, 129, 141]
    values: [1.343, 1.182, 0.537, 0.537, 0.766, 0.804, 0.56]
  recruitment:
    age_at_recruitment: 0.25
    length: [18, 26]
    steepness: 0.8
    unfished_spawning_biomass: 5.0e+6
    pooling: global
    share: {R1: 0.6, R2: 0, R3: 0, R4: 0.4}
    share_deviations:  # the east's index falls more than its catch explains
      given: {R4: {1950: 0, 1990: 0, 2000: 0, 2009: 0}, default: 0}
    deviations: {sd: 0.6, per_year: 4, random_from: 2021}

movement:  # low is the rate of the immature, and high that of the mature
  rates:
    - {from: R1, to: R2, rate: {model: logistic, l50: 75, l95: 95, low: 0.2, high: 0.2}}
    - {from: R2, to: R1, rate: {model: logistic, l50: 75, l95: 95, low: 0.2, high: 0.2}}
    - {from: R1, to: R4, rate: {model: logistic, l50: 75, l95: 95, low: 0.2, high: 0.2}}
    - {from: R4, to: R1, rate: {model: logistic, l50: 75, l95: 95, low: 0.2, high: 0.2}}
    - {from: R3, to: R4, rate: {model: logistic, l50: 75, l95: 95, low: 0.2, high: 0.2}}
    - {from: R4, to: R3, rate: {model: logistic, l50: 75, l95: 95, low: 0.2, high: 0.2}}

fleets:
  gillnet_R1a:
    selectivity: {model: double_normal, mode: 65, sd_left: 12, sd_right: 30, right: 0.2}
    catch: &catch
      table: ../../../shared/data/indian-ocean-yellowfin/catch.csv
      column: catch_t
  handline_R1a:
    selectivity: {model: logistic, l50: 100, l95: 125}
    catch: *catch
  longline_R1a:
    selectivity: {model: logistic, l50: 100, l95: 125}
    catch: *catch
  other_R1a:
    selectivity: {model: double_normal, mode: 50, sd_left: 10, sd_right: 30, right: 0.2}
    catch: *catch
  baitboat_R1b:
    selectivity: {model: double_normal, mode: 45, sd_left: 8, sd_right: 15, right: 0.05}
    catch: *catch
  purse_seine_free_school_R1b:
    selectivity: {model: spline, knots: [30, 46, 62, 86, 110, 140], values: [0.002, 0.1, 0.1, 0.1, 0.4, 1]}
    catch: *catch
  longline_R1b:
    selectivity: {model: logistic, l50: 100, l95: 125}
    catch: *catch
  purse_seine_log_school_R1b:
    selectivity: {model: spline, knots: [30, 46, 62, 86, 110, 140], values: [0.02, 0.5, 1, 0.3, 0.5, 0.2]}
    catch: *catch
  troll_R1b:
    selectivity: {model: double_normal, mode: 45, sd_left: 10, sd_right: 30, right: 0.2}
    catch: *catch
  longline_R2:
    selectivity: {model: logistic, l50: 100, l95: 125}
    catch: *catch
  longline_R3:
    selectivity: {model: logistic, l50: 100, l95: 125}
    catch: *catch
  gillnet_R4:
    selectivity: {model: double_normal, mode: 55, sd_left: 10, sd_right: 20, right: 0.1}
    catch: *catch
  longline_R4:
    selectivity: {model: logistic, l50: 100, l95: 125}
    catch: *catch
  other_R4:
    selectivity: {model: double_normal, mode: 40, sd_left: 10, sd_right: 30, right: 0.2}
    catch: *catch
  troll_R4:
    selectivity: troll_R1b
    catch: *catch
  purse_seine_free_school_R2:
    selectivity: purse_seine_free_school_R1b
    catch: *catch
  purse_seine_log_school_R2:
    selectivity: purse_seine_log_school_R1b
    catch: *catch
  troll_R2:
    selectivity: troll_R1b
    catch: *catch
  purse_seine_free_school_R4:
    selectivity: purse_seine_free_school_R1b
    catch: *catch
  purse_seine_log_school_R4:
    selectivity: purse_seine_log_school_R1b
    catch: *catch
  longline_fresh_R4:
    selectivity: {model: logistic, l50: 100, l95: 125}
    catch: *catch

observations:
  indices:
    longline:  # scaled to the regions' areas, so one catchability serves all four
      table: ../../../shared/data/indian-ocean-yellowfin/cpue.csv
      column: cpue
      of: numbers
      selectivity: longline_R1b
      extra_variance: 0.05
  lengths:
    table: ../../../shared/data/indian-ocean-yellowfin/length_frequencies.csv
    column: proportion
    columns: {length: length_cm}
    length_bin: 4
    length_range: [10, 198]
    floor: 1.0e-4
  tags:
    releases:
      table: ../../out/indian-ocean-releases.csv  # from release_lengths.py
      column: released
      columns: {group: tag_group}
      length_bin: 1
    recaptures:
      table: ../../../shared/data/indian-ocean-yellowfin/tag_recaptures.csv
      column: recaptured
      columns: {group: tag_group}
    mixing_period: 1
    followed_for: 4.25
    loss_rate: 0.0293
    overdispersion: 7
    reporting_rate:  # the western purse seiners' recaptures are already raised for non-reporting
      gillnet_R1a: 0.2
      handline_R1a: 0.2
      longline_R1a: 0.2
      other_R1a: 0.2
      baitboat_R1b: 0.2
      purse_seine_free_school_R1b: 1
      longline_R1b: 0.2
      purse_seine_log_school_R1b: 1
      troll_R1b: 0.2
      longline_R2: 0.2
      longline_R3: 0.2
      gillnet_R4: 0.2
      longline_R4: 0.2
      other_R4: 0.2
      troll_R4: 0.2
      purse_seine_free_school_R2: 1
      purse_seine_log_school_R2: 1
      troll_R2: 0.2
      purse_seine_free_school_R4: 0.2
      purse_seine_log_school_R4: 0.2
      longline_fresh_R4: 0.2

estimate:
  - stock.recruitment.unfished_spawning_biomass
  - stock.recruitment.share.R1
  - stock.recruitment.share.R4
  - stock.recruitment.share_deviations.given.R4
  - {parameter: stock.recruitment.share_deviations.given.R4.1950, fixed: true}
  - stock.growth.rate.values.8  # the growth of the largest fish, and its spread
  - stock.growth.dispersion.values.1
  - parameter: stock.recruitment.deviations
    years: [1972, 2018]
    bias_adjustment: {years: [1974.5, 1987.5, 2019.5, 2020.75], maximum: 0.52}
  - {parameter: movement.rates.*.*.low, prior: {model: lognormal, median: 0.2, sd_log: 2}}
  - {parameter: movement.rates.*.*.high, prior: {model: lognormal, median: 0.2, sd_log: 2}}
  - fleets.*.selectivity
  - {parameter: fleets.*.selectivity.mode, prior: {model: lognormal, median: 50, sd_log: 0.5}}
  - {parameter: fleets.*.selectivity.sd_left, prior: {model: lognormal, median: 10, sd_log: 0.7}}
  - {parameter: fleets.*.selectivity.sd_right, prior: {model: lognormal, median: 25, sd_log: 0.7}}
  - {parameter: fleets.*.selectivity.right, prior: {model: beta, mean: 0.25, sd: 0.2}}
  - {parameter: fleets.purse_seine_free_school_R1b.selectivity.values.5, fixed: true}
  - {parameter: fleets.purse_seine_log_school_R1b.selectivity.values.2, fixed: true}
  - observations.indices.longline.extra_variance
  - observations.tags.overdispersion
  - {parameter: observations.tags.reporting_rate, prior: {model: beta, mean: 0.25, sd: 0.2}}
  - {parameter: observations.tags.reporting_rate.purse_seine_free_school_R1b, fixed: true}
  - {parameter: observations.tags.reporting_rate.purse_seine_log_school_R1b, fixed: true}
  - {parameter: observations.tags.reporting_rate.purse_seine_free_school_R2, fixed: true}
  - {parameter: observations.tags.reporting_rate.purse_seine_log_school_R2, fixed: true}
