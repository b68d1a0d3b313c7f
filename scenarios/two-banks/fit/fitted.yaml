# The fit converged: the largest gradient is 3.3e-05, and the Hessian is positive definite.
format: 1
name: two-banks
description: An invented stock on two banks. Its observations were simulated by fasst, so nothing here says anything about a real fishery.
time: {start: 2010, years: 15, steps_per_year: 4}
grid: {max_age: 9, max_length: 102, length_bin: 3}
regions:
  names: [inner, outer]
stock:
  growth: {model: von_bertalanffy, l_inf: 72.56306378803087, k: 0.2889468037737805, dispersion: 9.87627746735993}
  weight: {a: 1.0e-5, b: 3}
  maturity: {model: logistic, l50: 42, l95: 52}
  natural_mortality: 0.3152239094194394
  recruitment:
    length: [8, 16]
    steepness: 0.75
    unfished_spawning_biomass: 73535.5813490264
    pooling: global
    share: {inner: 0.7630300254206046, outer: 0.23696997457939553}
    deviations:
      sd: 0.4
      given:
        "2010": 0.16838909745984645
        "2011": 0.24180044583329915
        "2012": -0.06828103118272098
        "2013": -0.000714901838992261
        "2014": -0.27073141721376853
        "2015": -0.8048328654055814
        "2016": -0.5205338955036729
        "2017": -0.32986019525474636
        "2018": 0.11117708274528787
        "2019": 0.021008300879226827
        "2020": -0.505528587777458
        "2021": -0.21439611255453425
        "2022": -0.2567273184326556
        "2023": 0.18175820716716426
        "2024": 0.02911314756389917
        "2025": 0.0
      random_from: 2025
movement:
  rates:
    - {from: inner, to: outer, rate: 0.3612569049412243}
    - {from: outer, to: inner, rate: 0.13457514724634695}
fleets:
  trawl:
    selectivity: {model: logistic, l50: 37.92001905069054, l95: 47.994013138126896}
    catch: {table: ../trawl-catch.csv}
  longline:
    selectivity: {model: logistic, l50: 50.411736533074304, l95: 62.016381217801026}
    effort:
      inner: 0
      outer: {"2010": 40, "2014": 80, "2019": 120}
    catchability: 0.001995096801553583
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
    reporting_rate: {trawl: 0.7576867802377204, longline: 0.9}
  growth_increments: {table: ../growth_increments.csv, measurement_sd: 1}
estimate: [stock.growth, stock.natural_mortality, stock.recruitment.unfished_spawning_biomass, stock.recruitment.share, stock.recruitment.deviations, movement.rates, fleets.trawl.selectivity, fleets.longline.selectivity, fleets.longline.catchability, observations.tags.reporting_rate.trawl]
