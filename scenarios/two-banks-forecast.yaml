# Catch options for the fitted two-banks stock, with risks from the uncertainty of the fit.
# Run with: fasst forecast
#
# The stock is invented and its data were simulated by fasst, so this is not advice.
# It reads what `fasst fit two-banks` writes: the fitted scenario, and the first 100 draws.
format: 1
name: two-banks-forecast
description: >-
  Catch options for an invented stock that was fitted to simulated data. Each replicate has its own
  draw from the uncertainty of the fit, and its own recruits.

scenario: two-banks/fit/fitted.yaml
set: {fbar_ages: [3, 6]}
draws: two-banks/fit/draws.csv

advice_year: 2026
average: {selectivity: [2022, 2024]}
recruitment: {geometric_mean: [2012, 2023], from: 2024}
intermediate: {catch: 6500}
previous_quota: 6500

reference_points:
  f_msy: {spr: 0.35}
  b_trigger: {unfished: 0.3}
  b_lim: {unfished: 0.2}

options:
  advice: {rule: ices}
  stable_quota: {rule: ices, max_change: 0.1}
  by_survey: {rule: ices, region_shares: {survey: survey}}
  precautionary: {ssb: b_lim, probability: 0.95}
  status_quo: {f_multiplier: 1}
  no_fishing: {fbar: 0}
