# The stock from which the observations of tuna-on-the-map were drawn. In fasst's source,
# benchmarks/simulated_sea.py makes its tables, for a sea of any size.
base: tuna-on-the-map.yaml
name: tuna-on-the-map-truth
seed: 1
stock:
  recruitment: {unfished_recruits: 2.0e+7}
movement:
  diffusivity: {immature: 5.0e+4, mature: 2.0e+5}
  preferences:
    temperature:
      curve: {mode: 27, sd: 3}
random_effects:
  recruitment: {sd: 0.3}
  nursery: {region: {range: 900}, sd: 0.7}
fleets:
  seine:
    selectivity: {l50: 45, l95: 60}
    catch: null
    effort: {table: effort.csv}
    catchability: {2010: 0.3, 2012: 0.6, 2014: 1.0, 2016: 1.5}
