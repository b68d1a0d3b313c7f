# A FAD closure, quotas, a size limit and a control rule compared for Atlantic bigeye.
# Run with: fasst compare
#
# The scenario is an illustration that is fitted to no data, so this is not advice.
format: 1
name: atlantic-bigeye-study
description: >-
  What a three-month closure of the FAD fishery, a quota, a size limit or a control rule would do
  to Atlantic bigeye. The stock's size, movement and selectivities are illustrative, so this is
  not advice.

scenario: atlantic-bigeye.yaml
projection: {years: 20}

replicates: 100
recruitment: {sd: 0.4, autocorrelation: 0.3}  # good and bad years

# Three states of nature. A less productive stock must have been larger to bear the same catches.
scenarios:
  central: {weight: 2}
  less_productive:
    set: {stock.recruitment.steepness: 0.7, stock.recruitment.unfished_spawning_biomass: 2.15e+6}
  more_productive:
    set: {stock.recruitment.steepness: 0.9, stock.recruitment.unfished_spawning_biomass: 1.9e+6}

limit: {msy: 0.4}  # the spawning biomass that the stock should never fall below

# The other options are compared with the first.
options:
  status_quo: []  # the fishing mortality of 2022 goes on
  fad_closure:
    - {measure: closure, fleets: [purse_seine_fad], months: [1, 2, 3]}
  quota:  # one option for each quota
    - {measure: quota, tonnes: {from: 50000, to: 90000, step: 20000}}
  size_limit:
    - measure: minimum_size
      length: 60
      discard_mortality: 0.5
  control_rule:
    - measure: hockey_stick
      rate_over_msy: 0.8
      trigger: {msy: 1}
      limit: {msy: 0.4}
      observation_error: 0.2
      lag: 2
      max_change: 0.2
      implementation_error: 0.1
