# Quotas compared for the fitted two-banks stock, with the fit's uncertainty in every projection.
# Run with: fasst compare
#
# The stock is invented and its data were simulated by fasst, so this is not advice.
# It reads what `fasst fit two-banks` writes: the fitted scenario, and the first 100 draws.
format: 1
name: two-banks-study
description: >-
  What quotas would do to an invented stock that was fitted to simulated data. Each replicate has
  its own draw from the uncertainty of the fit, and its own good and bad years.

scenario: two-banks/fit/fitted.yaml
draws: two-banks/fit/draws.csv
replicates: 100
projection: {years: 10}

limit: {unfished: 0.2}

options:
  status_quo: []
  quota:
    - {measure: quota, tonnes: [5000, 6500, 8000]}
