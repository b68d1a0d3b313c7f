# The stock from which the observations of catch-at-age were drawn. To draw them again:
#   fasst simulate _truth.yaml --sample -o out
# The bundled tables hold those values to four digits, with the ages across.
base: catch-at-age.yaml
name: catch-at-age-truth
seed: 1
stock:
  recruitment: {unfished_recruits: 6.0e+7}
initial:
  numbers:
    ages: {1: 5.0e+7, 2: 4.2e+7, 3: 1.3e+7, 4: 1.2e+7, 5: 4.0e+6, 6: 3.5e+6, 7: 1.5e+6, 8: 2.2e+6}
fleets:
  trawl:
    selectivity: {ages: {1: 0.05, 2: 0.35, 3: 0.75, 4: 0.95, 5: 1}}
    fishing_mortality: {
      1995: 0.40, 1996: 0.32, 1997: 0.43, 1998: 0.44, 1999: 0.48, 2000: 0.52,
      2001: 0.49, 2002: 0.59, 2003: 0.60, 2004: 0.84, 2005: 0.71, 2006: 0.72,
      2007: 0.75, 2008: 0.76, 2009: 0.68, 2010: 0.66, 2011: 0.63, 2012: 0.54,
      2013: 0.53, 2014: 0.44, 2015: 0.40, 2016: 0.39, 2017: 0.31, 2018: 0.28,
      2019: 0.28, 2020: 0.29, 2021: 0.32, 2022: 0.27, 2023: 0.26, 2024: 0.28}
observations:
  catch_at_age: {se_log: {ages: {1: 0.4, 2: 0.15}}}
  indices_at_age:
    survey: {catchability: {ages: {1: 8.0e-6, 2: 1.6e-5, 3: 2.0e-5}}, se_log: 0.25}
