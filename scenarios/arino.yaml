# A fished population that is held in check by eating its own young.
format: 1
name: arino
description: >-
  A fished population that is held in check by eating its own young. The model is that of Arino,
  Shin and Mullon (2004); the rates are made up.
model: arino
time: {years: 40, steps_per_year: 4}
grid: {max_size: 100, bins: 200}
growth: {model: linear, knots: [0, 100], values: [12, 0]}   # von Bertalanffy's, up to size 100
mortality: {model: linear, knots: [0, 30], values: [0.8, 0.3]}
fecundity: {model: logistic, l50: 30, l95: 40, high: 0.6}
cannibalism:
  prey: {model: logistic, l50: 15, l95: 30, low: 0.02, high: 0.001}
  predator: {model: logistic, l50: 30, l95: 50, low: 0.1}
fishing: {mortality: 0.2, from_size: 25}
size_range: [10, 70]
