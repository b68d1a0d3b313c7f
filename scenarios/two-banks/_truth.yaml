# The stock from which the observations of two-banks were drawn. To draw them again:
#   fasst simulate _truth.yaml --sample -o out
base: two-banks.yaml
name: two-banks-truth
seed: 1
stock:
  growth: {l_inf: 72, k: 0.3, dispersion: 10}
  natural_mortality: 0.3
  recruitment:
    unfished_spawning_biomass: 70000
    share: {inner: 0.7, outer: 0.3}
movement:
  rates:
    - {from: inner, to: outer, rate: 0.3}
    - {from: outer, to: inner, rate: 0.1}
fleets:
  trawl: {selectivity: {l50: 38, l95: 48}}
  longline: {selectivity: {l50: 50, l95: 62}, catchability: 0.002}
observations:
  tags: {reporting_rate: {trawl: 0.7}}
