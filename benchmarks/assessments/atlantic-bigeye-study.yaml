# Quotas, a FAD closure and a control rule for Atlantic bigeye, from the three fits of
# docs/reference/assessments.md. Each replicate takes its parameters from one draw of a fit.
# Fit atlantic-bigeye.yaml into out/bigeye, and into out/bigeye-high and out/bigeye-low with
# --set stock.natural_mortality.column=m_per_year_high and m_per_year_low.
format: 1
name: atlantic-bigeye-advice
description: >-
  Options for Atlantic bigeye under three levels of natural mortality, each fitted to the catches
  and indices. The fleets' selectivities are assumed, so this is a demonstration and not advice.
scenario: ../../out/bigeye/fitted.yaml
scenarios:
  central: {draws: ../../out/bigeye/draws.csv}
  high_mortality:
    scenario: ../../out/bigeye-high/fitted.yaml
    draws: ../../out/bigeye-high/draws.csv
  low_mortality:
    scenario: ../../out/bigeye-low/fitted.yaml
    draws: ../../out/bigeye-low/draws.csv
projection: {years: 15}
replicates: 30
recruitment: {sd: 0.4}
limit: {msy: 0.4}
options:
  status_quo: []  # the fishing mortality of 2022
  fad_closure:
    - {measure: closure, fleets: [purse_seine_fad], months: [1, 2, 3]}
  quota:
    - {measure: quota, tonnes: [65000, 80000, 95000]}
  control_rule:
    - measure: hockey_stick
      rate_over_msy: 0.8
      trigger: {msy: 1}
      limit: {msy: 0.4}
      observation_error: 0.2
      lag: 2
      max_change: 0.2
