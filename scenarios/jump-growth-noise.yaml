# Individual fish that meet at random, and the covariance of their numbers.
format: 1
name: jump-growth-noise
description: >-
  Individual fish that meet at random, and the covariance of their numbers. The case of Datta,
  Delius, Law and Plank, figure 7.
model: jump_growth
time: {years: 300, steps_per_year: 2}
predation:
  efficiency: 0.8
  preference: {model: gaussian, log_ratio: 1, width: 0.35}
grid: {min_weight: 0.01832, max_weight: 54.6, step: 0.2}   # ln(weight) from -4 to 4
stochastic: {volume: 1.0e+7}   # m3, which holds 100,000 fish per unit of ln(weight) at 1 g
seed: 1
