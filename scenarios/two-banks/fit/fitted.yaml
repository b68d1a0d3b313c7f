# The fit converged: the largest gradient is 3.4e-05, and the Hessian is positive definite.
format: 1
name: two-banks
description: An invented stock on two banks. Its observations were simulated by fasst, so nothing here says anything about a real fishery.
time: {start: 2010, years: 15, steps_per_year: 4}
grid: {max_age: 9, max_length: 102, length_bin: 3}
regions:
  names: [inner, outer]
stock:
  growth: {model: von_bertalanffy, l_inf: 72.56306369561635, k: 0.28894680465103245, dispersion: 9.876277464410661}
  weight: {a: 1.0e-5, b: 3}
  maturity: {model: logistic, l50: 42, l95: 52}
  natural_mortality: 0.31522390054702754
  recruitment:
    length: [8, 16]
    steepness: 0.75
    unfished_spawning_biomass: 73535.57854819811
    pooling: global
    share: {inner: 0.7630300224321631, outer: 0.23696997756783691}
    deviations:
      sd: 0.4
      given:
        "2010": 0.16838914968392024
        "2011": 0.2418004599473887
        "2012": -0.06828093977452897
        "2013": -0.0007149001692104144
        "2014": -0.270731320741788
        "2015": -0.804832905406965
        "2016": -0.5205337753709796
        "2017": -0.3298601769433963
        "2018": 0.11117714482327638
        "2019": 0.021008339949908285
        "2020": -0.5055284645662707
        "2021": -0.21439607764879262
        "2022": -0.256727100182361
        "2023": 0.18175790418904378
        "2024": 0.029126733960549305
        "2025": 0.0
      random_from: 2025
      last_bias_adjustment: 0.0116
movement:
  rates:
    - {from: inner, to: outer, rate: 0.361256898612321}
    - {from: outer, to: inner, rate: 0.13457514490830427}
fleets:
  trawl:
    selectivity: {model: logistic, l50: 37.92001892526575, l95: 47.994012784258516}
    catch: {table: ../trawl-catch.csv}
  longline:
    selectivity: {model: logistic, l50: 50.41173651696375, l95: 62.016381184557645}
    effort:
      inner: 0
      outer: {"2010": 40, "2014": 80, "2019": 120}
    catchability: 0.001995096850972458
  survey:
    selectivity: {model: logistic, l50: 20, l95: 30}
    fishing_mortality: 0
observations:
  indices:
    survey: {table: ../indices-survey.csv, column: value, selectivity: survey, se_log: 0.15}
  catches: {table: ../catches.csv, column: value, se_log: 0.1}
  lengths:
    table: ../lengths.csv
    column: count
    length_bin: 4
    length_range: [16, 76]
  ages:
    table: ../ages.csv
    column: count
    age_range: [0, 8]
    ageing_sd: 0.3
  age_at_length:
    table: ../age_at_length.csv
    column: count
    length_bin: 8
    age_range: [0, 8]
    ageing_sd: 0.3
  tags:
    releases: {table: ../releases.csv, length_bin: 12}
    recaptures: {table: ../tags.csv, column: recaptured}
    followed_for: 3
    loss_rate: 0.1
    reporting_rate: {trawl: 0.7576867585512091, longline: 0.9}
  growth_increments: {table: ../growth_increments.csv, measurement_sd: 1}
estimate: [stock.growth, stock.natural_mortality, stock.recruitment.unfished_spawning_biomass, stock.recruitment.share, stock.recruitment.deviations, movement.rates, fleets.trawl.selectivity, fleets.longline.selectivity, fleets.longline.catchability, observations.tags.reporting_rate.trawl]
